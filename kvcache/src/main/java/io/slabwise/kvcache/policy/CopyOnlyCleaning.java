package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import org.jspecify.annotations.Nullable;

/**
 * The policy of a store, which may not evict: copy the emptiest slab, and a nearly full one only
 * when free slabs are below the low watermark.
 */
public final class CopyOnlyCleaning implements CleaningPolicy {
  private static final double CHEAP_COPY_SHARE = 0.75;

  private static final double COSTLY_COPY_SHARE = 0.98;

  @Override
  public @Nullable Cleaning choose(FlashView flash) {
    boolean low = flash.freeSlabs() < flash.watermarks().lowSlabs();
    double limit = low ? COSTLY_COPY_SHARE : CHEAP_COPY_SHARE;
    SlabView emptiest = FlashView.lowest(flash.fullSlabs(), SlabView::liveShare);
    return emptiest != null && emptiest.liveShare() <= limit
        ? new Cleaning(emptiest, Keep.ALL)
        : null;
  }
}
