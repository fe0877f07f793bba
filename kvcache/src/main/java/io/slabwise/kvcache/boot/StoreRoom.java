package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.shard.Admission;

/** Works out how much a store may accept and still be sure to find flash for it, and to clean. */
final class StoreRoom {
  /** Fuller than this, each write would cost more than twenty of cleaning. */
  private static final double MAX_LIVE_SHARE = 0.95;

  /** What a journal holds on each drive, beside its reserve. */
  private static final int JOURNAL_SLABS = 1;

  private static final int OPEN_SLABS = 2;

  private final Workshop shop;
  private final Admission admission;
  private final long slabBytes;
  private double classBytesPerByte = 1;
  private long measuredAtSlab = -1;

  StoreRoom(Workshop shop, Admission admission) {
    this.shop = shop;
    this.admission = admission;
    slabBytes = shop.flash().slabBytes();
  }

  /** Learns how the size classes that shards count in compare with real sizes on flash. */
  void measure() {
    double bytes = 0;
    double classBytes = 0;
    for (Slab slab : shop.flash().slabs()) {
      bytes += slab.liveBytes();
      classBytes += (double) slab.liveClassBytes();
    }
    classBytesPerByte = bytes == 0 ? 1 : classBytes / bytes;
    measuredAtSlab = shop.pool().slabsTaken();
  }

  void update(boolean cleaningIsOver) {
    int usableSlabs = shop.pool().usableSlabs();
    if (shop.pool().slabsTaken() > measuredAtSlab + usableSlabs / 16) {
      measure();
    }
    int spareSlabs =
        JOURNAL_SLABS * shop.flash().drives().size()
            + shop.pool().reserveSlabs()
            + shop.plan().reserveSlabs()
            + OPEN_SLABS;
    double liveBytes = MAX_LIVE_SHARE * (usableSlabs - spareSlabs) * (double) slabBytes;
    // One slab is for cleaning, and large records may fill the others only by half.
    long dirtyBytes = Math.max(0, shop.pool().freeSlabs() - 1) * slabBytes / 2;
    admission.limit((long) (liveBytes * classBytesPerByte), dirtyBytes, cleaningIsOver);
  }
}
