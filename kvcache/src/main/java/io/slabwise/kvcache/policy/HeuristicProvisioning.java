package io.slabwise.kvcache.policy;

/**
 * DIDACache's feedback rule: double the low watermark when writes push the free slabs under it, and
 * otherwise lower it step by step.
 *
 * <p>The paper's text lowers it only when the free slabs reach the high watermark. A full cache has
 * too few dead records ever to get there, so that rule could only rise; yet in the paper's figure
 * 15 it falls, and the free slabs follow it down.
 */
public final class HeuristicProvisioning implements Provisioning {
  private static final double START_SHARE = 0.05;

  /** The paper names no ceiling; this is the static rule's share. */
  private static final double MAX_SHARE = 0.25;

  private final double gapShare;
  private int lowSlabs;
  private boolean wasLow;

  public HeuristicProvisioning(double gapShare) {
    this.gapShare = gapShare;
  }

  @Override
  public Watermarks update(Demand demand) {
    int total = demand.totalSlabs();
    if (lowSlabs == 0) {
      lowSlabs = (int) (START_SHARE * total);
    } else if (demand.freeSlabs() < lowSlabs && !wasLow) {
      lowSlabs = Math.min(2 * lowSlabs, (int) (MAX_SHARE * total));
    } else if (demand.freeSlabs() >= lowSlabs) {
      // Several slabs can be taken at once. After a smaller step, that alone would cross the
      // watermark and double it again.
      lowSlabs -= demand.reserveSlabs();
    }
    lowSlabs = Math.max(lowSlabs, demand.reserveSlabs());
    wasLow = demand.freeSlabs() < lowSlabs;
    return Watermarks.above(lowSlabs, gapShare, total);
  }
}
