package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The default rule. Expired slabs go first, and dead space is won back while copying pays.
 * Otherwise the victim is the slab whose cleaning costs least: the worth of the items that it
 * evicts, and the threshold for each that it copies.
 *
 * <p>A sweep over the index shows it a sample of each slab's items. Once a tick it takes their mean
 * as that slab's cost for a live byte. So a hit changes nothing but the item's own state.
 */
public final class LearnedCleaning implements VictimChooser, FullSlabListener {
  /** Three floats: the cost and the bytes of the sample so far, and the last mean. */
  public static final int BYTES_PER_SLAB = 3 * Float.BYTES;

  private static final int SAMPLED_BYTES_OFFSET = Float.BYTES;
  private static final int MEAN_OFFSET = 2 * Float.BYTES;

  /** With less than this live, there is room for everything, whatever the copying costs. */
  private static final double ROOMY_LIVE_SHARE = 0.7;

  private static final double CHEAP_COPY_SHARE = 0.5;
  private static final double COSTLY_COPY_SHARE = 0.95;

  private final WorthModel model;
  private final WriteOrder order;
  private final SlabQueue byExpiry = new SlabQueue(slab -> (double) slab.expirySeconds());
  private final SlabQueue byLiveShare = new SlabQueue(SlabView::liveShare);
  private final SlabQueue byCost = new SlabQueue(slab -> meanCost(slab) * keptShare(slab));
  private ByteBuffer samples = ByteBuffer.allocate(0);
  private boolean isStopping;

  public LearnedCleaning(WorthModel model, WriteOrder order) {
    this.model = model;
    this.order = order;
  }

  @Override
  public List<FullSlabListener> listeners() {
    return List.of(this, order, byExpiry, byLiveShare, byCost);
  }

  @Override
  public boolean needsOrderOfUse() {
    return false;
  }

  @Override
  public boolean levelsWearAlone() {
    return true;
  }

  @Override
  public void start(SlabDirectory slabs) {
    int count = IntStream.range(0, slabs.channels()).map(slabs::slabsOn).sum();
    samples = slabs.allocate(Math.multiplyExact(count, BYTES_PER_SLAB));
  }

  /** Until it has been sampled, all its items count as worth a copy. */
  @Override
  public void filled(NumberedSlab slab) {
    samples.putLong(slab.id() * BYTES_PER_SLAB, 0);
    samples.putFloat(slab.id() * BYTES_PER_SLAB + MEAN_OFFSET, (float) model.threshold());
  }

  @Override
  public void left(NumberedSlab slab) {}

  /** Takes an item into its slab's sample, where it stands for this many bytes. */
  public void sample(int slabId, double costOfByte, double bytes) {
    int at = slabId * BYTES_PER_SLAB;
    samples.putFloat(at, samples.getFloat(at) + (float) (costOfByte * bytes));
    samples.putFloat(
        at + SAMPLED_BYTES_OFFSET, samples.getFloat(at + SAMPLED_BYTES_OFFSET) + (float) bytes);
  }

  /** Judges a full slab by its sample, if it has one, and begins another. */
  public void endSample(NumberedSlab slab) {
    int at = slab.id() * BYTES_PER_SLAB;
    if (samples.getFloat(at + SAMPLED_BYTES_OFFSET) > 0) {
      samples.putFloat(
          at + MEAN_OFFSET, samples.getFloat(at) / samples.getFloat(at + SAMPLED_BYTES_OFFSET));
      samples.putLong(at, 0);
      byCost.put(slab);
    }
  }

  @Override
  public void noteStopping() {
    isStopping = true;
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    SlabView expiring = byExpiry.first(flash.channels());
    if (expiring != null && expiring.expirySeconds() <= flash.nowSeconds()) {
      return new Cleaning(expiring, Keep.NONE);
    }
    boolean roomy = flash.liveShare() < ROOMY_LIVE_SHARE;
    SlabView emptiest =
        roomy
            ? order.toCopy(byLiveShare, flash, COSTLY_COPY_SHARE)
            : order.first(byLiveShare, flash.channels());
    if (emptiest != null && (roomy || emptiest.liveShare() <= CHEAP_COPY_SHARE)) {
      return new Cleaning(emptiest, Keep.ALL);
    }
    SlabView victim = roomy && !flash.starved() ? null : order.first(byCost, flash.channels());
    if (victim == null) {
      return null;
    }
    // Dead space alone must not lower the model's margin, or that would fall while there is any.
    double share = Math.max(keptShare(victim), 1 / WorthModel.COPY_FACTOR);
    model.noteVictim(
        Math.min(meanCost(victim), model.threshold()) * share,
        (double) ((NumberedSlab) victim).slabCount() / flash.totalSlabs());
    boolean isUrgent = flash.starved() && flash.isBelowLowWatermark() && !isStopping;
    return new Cleaning(victim, isUrgent ? Keep.NONE : Keep.HIT);
  }

  /** A chain that is worth keeping stays where it is, so none of its room is won back. */
  private static double keptShare(SlabView slab) {
    return ((NumberedSlab) slab).slabCount() > 1 ? Math.ceil(slab.liveShare()) : slab.liveShare();
  }

  private double meanCost(SlabView slab) {
    return samples.getFloat(((NumberedSlab) slab).id() * BYTES_PER_SLAB + MEAN_OFFSET);
  }
}
