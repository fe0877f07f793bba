package io.slabwise.kvcache.flash;

import java.util.concurrent.atomic.AtomicInteger;

/**
 * Tells cleaning how many free slabs one drive must have for a chain that waits. None are kept free
 * for chains otherwise, so a wish is soon forgotten unless it is repeated.
 */
public final class ChainDemand {
  private final AtomicInteger wantedSlabs = new AtomicInteger();

  ChainDemand() {}

  /** Returns whether that is more than was wanted already. Any thread. */
  public boolean want(int slabs) {
    return wantedSlabs.getAndAccumulate(slabs, Math::max) < slabs;
  }

  public int wantedSlabs() {
    return wantedSlabs.get();
  }

  public void forget() {
    wantedSlabs.set(0);
  }
}
