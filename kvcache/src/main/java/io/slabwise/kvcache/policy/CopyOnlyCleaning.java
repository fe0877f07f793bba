package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A store's policy: copy the emptiest slab, and a nearly full one only when short of slabs. */
public final class CopyOnlyCleaning implements VictimChooser {
  private static final double CHEAP_COPY_SHARE = 0.75;

  private static final double COSTLY_COPY_SHARE = 0.98;

  private final SlabQueue emptiest = new SlabQueue(SlabView::liveShare);
  private final WriteOrder order;

  public CopyOnlyCleaning(WriteOrder order) {
    this.order = order;
  }

  @Override
  public List<FullSlabListener> listeners() {
    return List.of(order, emptiest);
  }

  @Override
  public boolean needsOrderOfUse() {
    return false;
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    double limit = flash.isBelowLowWatermark() ? COSTLY_COPY_SHARE : CHEAP_COPY_SHARE;
    return Cleaning.of(order.toCopy(emptiest, flash, limit), Keep.ALL);
  }
}
