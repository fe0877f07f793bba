package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The default: S3-FIFO (SOSP '23), whose queues here hold whole slabs. Expired slabs go first, then
 * dead space is won back while copying pays, and only then is anything evicted. New items wait in
 * probation slabs, where one pass over cold keys can push out only other new items. Items that were
 * hit are moved on, so the rest of the flash is a CLOCK of proven items.
 */
public final class ItemAwareCleaning implements VictimChooser {
  /** With less than this live, there is room for everything, whatever the copying costs. */
  private static final double ROOMY_LIVE_SHARE = 0.7;

  private static final double CHEAP_COPY_SHARE = 0.6;
  private static final double COSTLY_COPY_SHARE = 0.95;
  private static final double PROBATION_SHARE = 0.1;

  private final SlabQueue byExpiry = new SlabQueue(slab -> (double) slab.expirySeconds());
  private final SlabQueue byLiveShare = new SlabQueue(SlabView::liveShare);
  private final SlabQueue probation = oldestFirst(true);
  private final SlabQueue proven = oldestFirst(false);
  private final ProbationCounter probationSlabs = new ProbationCounter();

  @Override
  public List<FullSlabListener> listeners() {
    return List.of(byExpiry, byLiveShare, probation, proven, probationSlabs);
  }

  @Override
  public boolean needsOrderOfUse() {
    return false;
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    SlabView expiring = byExpiry.first(flash.channels());
    if (expiring != null && expiring.expirySeconds() <= flash.nowSeconds()) {
      return new Cleaning(expiring, Keep.NONE);
    }
    boolean roomy = flash.liveShare() < ROOMY_LIVE_SHARE;
    SlabView emptiest = byLiveShare.first(flash.channels());
    if (emptiest != null
        && emptiest.liveShare() <= (roomy ? COSTLY_COPY_SHARE : CHEAP_COPY_SHARE)) {
      return new Cleaning(emptiest, Keep.ALL);
    }
    return roomy && !flash.starved() ? null : evict(flash);
  }

  private @Nullable Cleaning evict(FlashState flash) {
    int onProbation = probationSlabs.on(flash.channels());
    double wanted = PROBATION_SHARE * flash.totalSlabs();
    boolean fromProbation = onProbation > wanted || proven.size(flash.channels()) == 0;
    SlabView oldest = (fromProbation ? probation : proven).first(flash.channels());
    if (flash.starved() && flash.isBelowLowWatermark()) {
      return Cleaning.of(oldest, Keep.NONE);
    }
    // One hit is enough only while the proven items have room to spare.
    return Cleaning.of(
        oldest, fromProbation && onProbation < 2 * wanted ? Keep.HIT_TWICE : Keep.HIT);
  }

  private static SlabQueue oldestFirst(boolean onProbation) {
    return new SlabQueue(slab -> slab.onProbation() == onProbation ? 0 : Double.POSITIVE_INFINITY);
  }

  /** Counts each channel's slabs on probation. A queue would count a chain of them as one. */
  private static final class ProbationCounter implements FullSlabListener {
    private final Map<Integer, Integer> slabsOfChannel = new HashMap<>();

    @Override
    public void filled(NumberedSlab slab) {
      count(slab, 1);
    }

    @Override
    public void left(NumberedSlab slab) {
      count(slab, -1);
    }

    int on(List<Integer> channels) {
      return channels.stream().mapToInt(channel -> slabsOfChannel.getOrDefault(channel, 0)).sum();
    }

    private void count(NumberedSlab slab, int sign) {
      if (slab.onProbation()) {
        slabsOfChannel.merge(slab.channelId(), sign * slab.slabCount(), Integer::sum);
      }
    }
  }
}
