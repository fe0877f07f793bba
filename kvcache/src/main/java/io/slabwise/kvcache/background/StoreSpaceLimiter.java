package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.items.RequestLimits;
import io.slabwise.kvcache.items.RequestLimits.StoreRoom;

/** Works out how much a store may accept and still be sure to find flash for it, and to clean. */
public final class StoreSpaceLimiter {
  /** Fuller than this, each write would cost more than twenty of cleaning. */
  private static final double MAX_LIVE_SHARE = 0.95;

  /** What a journal holds on each drive, beside its reserve. */
  private static final int JOURNAL_SLABS = 1;

  private static final int OPEN_SLABS = 2;

  private final FlashDrives flash;
  private final SlabPool pool;
  private final RequestLimits limits;
  private final int cleaningReserveSlabs;
  private double classBytesPerByte = 1;
  private long measuredAtSlab = -1;

  public StoreSpaceLimiter(
      FlashDrives flash, SlabPool pool, RequestLimits limits, int cleaningReserveSlabs) {
    this.flash = flash;
    this.pool = pool;
    this.limits = limits;
    this.cleaningReserveSlabs = cleaningReserveSlabs;
  }

  /** Learns how the size classes that shards count in compare with real sizes on flash. */
  void measure() {
    double bytes = 0;
    double classBytes = 0;
    for (Slab slab : flash.slabs()) {
      bytes += slab.liveBytes();
      classBytes += (double) slab.liveClassBytes();
    }
    classBytesPerByte = bytes == 0 ? 1 : classBytes / bytes;
    measuredAtSlab = pool.slabsTaken();
  }

  void update(boolean cleaningIsOver) {
    int usableSlabs = pool.usableSlabs();
    if (pool.slabsTaken() > measuredAtSlab + usableSlabs / 16) {
      measure();
    }
    int spareSlabs =
        JOURNAL_SLABS * flash.drives().size()
            + pool.reserveSlabs()
            + cleaningReserveSlabs
            + OPEN_SLABS;
    double liveBytes = MAX_LIVE_SHARE * (usableSlabs - spareSlabs) * (double) pool.slabBytes();
    // One slab is for cleaning, and large records may fill the others only by half.
    long dirtyBytes = Math.max(0, pool.freeSlabs() - 1) * pool.slabBytes() / 2;
    limits.setRoom(
        new StoreRoom((long) (liveBytes * classBytesPerByte), dirtyBytes, cleaningIsOver));
  }
}
