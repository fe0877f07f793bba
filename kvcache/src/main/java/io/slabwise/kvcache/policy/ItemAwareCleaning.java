package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import org.jspecify.annotations.Nullable;

/**
 * The default: S3-FIFO (SOSP '23), whose queues here hold whole slabs. Expired slabs go first, then
 * dead space is won back while copying pays, and only then is anything evicted. New items wait in
 * probation slabs, where one pass over cold keys can push out only other new items. Items that were
 * hit are moved on, so the rest of the flash is a CLOCK of proven items.
 */
public final class ItemAwareCleaning implements CleaningPolicy {
  /** With less than this live, there is room for everything, whatever the copying costs. */
  private static final double ROOMY_LIVE_SHARE = 0.7;

  private static final double CHEAP_COPY_SHARE = 0.6;
  private static final double COSTLY_COPY_SHARE = 0.95;
  private static final double PROBATION_SHARE = 0.1;

  @Override
  public @Nullable Cleaning choose(FlashView flash) {
    SlabView expiring = FlashView.lowest(flash.fullSlabs(), slab -> (double) slab.expirySeconds());
    if (expiring != null && expiring.expirySeconds() <= flash.nowSeconds()) {
      return new Cleaning(expiring, Keep.NONE);
    }
    boolean roomy = flash.liveShare() < ROOMY_LIVE_SHARE;
    SlabView emptiest = FlashView.lowest(flash.fullSlabs(), SlabView::liveShare);
    if (emptiest != null
        && emptiest.liveShare() <= (roomy ? COSTLY_COPY_SHARE : CHEAP_COPY_SHARE)) {
      return new Cleaning(emptiest, Keep.ALL);
    }
    return roomy && !flash.starved() ? null : evict(flash);
  }

  private static @Nullable Cleaning evict(FlashView flash) {
    long onProbation = flash.fullSlabs().stream().filter(SlabView::onProbation).count();
    double wanted = PROBATION_SHARE * flash.totalSlabs();
    boolean probation = onProbation > wanted || onProbation == flash.fullSlabs().size();
    SlabView oldest =
        FlashView.lowest(
            flash.fullSlabs(),
            slab ->
                slab.onProbation() == probation
                    ? (double) slab.filledOrder()
                    : Double.POSITIVE_INFINITY);
    if (flash.starved() && flash.freeSlabs() < flash.watermarks().lowSlabs()) {
      return Cleaning.of(oldest, Keep.NONE);
    }
    // One hit is enough only while the proven items have room to spare.
    return Cleaning.of(oldest, probation && onProbation < 2 * wanted ? Keep.HIT_TWICE : Keep.HIT);
  }
}
