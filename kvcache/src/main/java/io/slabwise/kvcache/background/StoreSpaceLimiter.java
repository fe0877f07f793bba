package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FullSlabTracker;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.items.ChainRoom;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.items.RequestLimits;
import io.slabwise.kvcache.items.RequestLimits.StoreRoom;
import java.util.List;
import java.util.function.IntPredicate;

/** Works out how much a store may accept and still be sure to find flash for it, and to clean. */
public final class StoreSpaceLimiter {
  /** Fuller than this, each write would cost more than twenty of cleaning. */
  private static final double MAX_LIVE_SHARE = 0.95;

  /** What a journal holds on each drive, beside its reserve. */
  private static final int JOURNAL_SLABS = 1;

  private static final int OPEN_SLABS = 2;

  private final List<Drive> drives;
  private final SlabPool pool;
  private final RecordLocations locations;
  private final RequestLimits limits;
  private final int cleaningReserveSlabs;
  private final WriteSettings write;
  private final IntPredicate askForChain;

  /** Whether a write had asked for a sweep before this step's sweeping began. */
  private boolean sweepWasWanted;

  public StoreSpaceLimiter(
      List<Drive> drives,
      SlabPool pool,
      RecordLocations locations,
      RequestLimits limits,
      int cleaningReserveSlabs,
      WriteSettings write) {
    this.write = write;
    askForChain = slabs -> pool.chainDemand().want(slabs + cleaningReserveSlabs);
    this.drives = drives;
    this.pool = pool;
    this.locations = locations;
    this.limits = limits;
    this.cleaningReserveSlabs = cleaningReserveSlabs;
  }

  /** How much may be live on this many slabs of this many drives. */
  public static long roomBytes(SlabPool pool, long slabs, int drives, int cleaningReserveSlabs) {
    int spareSlabs =
        (JOURNAL_SLABS + pool.journalReserveSlabs()) * drives + cleaningReserveSlabs + OPEN_SLABS;
    return (long) (MAX_LIVE_SHARE * (double) ((slabs - spareSlabs) * pool.slabBytes()));
  }

  /** To be called once a second. */
  void tick() {
    limits.forgetAskedSweep();
  }

  /** Whether a write may be refused for want of memory or for the size of all items, or soon. */
  boolean lacksRoom() {
    sweepWasWanted = limits.isSweepWanted();
    long roomBytes = roomClassBytes();
    return sweepWasWanted
        || locations.liveClassBytes() > roomBytes - roomBytes / 64 - write.maxFrameBytes();
  }

  /** {@code soughtChainSlabs} is how many free slabs cleaning has aimed at for a chain. */
  void update(boolean cleaningIsOver, boolean sweeps, int soughtChainSlabs) {
    if (sweepWasWanted && !sweeps) {
      limits.endWantedSweep();
    }
    // One slab is for cleaning, and large records may fill the others only by half.
    long dirtyBytes = Math.max(0, pool.freeSlabs() - 1) * pool.slabBytes() / 2;
    // On a huge drive records start far apart, and a small one takes many times its size.
    int paddingBytes = write.granuleBytes() - Long.BYTES;
    // A chain leaves cleaning its reserve, which also covers what others take before its turn.
    var chains =
        new ChainRoom(
            write.chains(),
            write.granuleBytes(),
            pool.longestChain() - cleaningReserveSlabs,
            soughtChainSlabs - cleaningReserveSlabs,
            askForChain);
    limits.setRoom(
        new StoreRoom(
            roomClassBytes(), dirtyBytes, paddingBytes, chains, cleaningIsOver && !sweeps, sweeps));
  }

  private long roomClassBytes() {
    // Shards count items by their size classes, which differ from their sizes on flash.
    FullSlabTracker full = pool.fullSlabs();
    double classBytesPerByte =
        full.liveBytes() == 0 ? 1 : (double) full.liveClassBytes() / full.liveBytes();
    double liveBytes = roomBytes(pool, pool.usableSlabs(), drives.size(), cleaningReserveSlabs);
    return (long) (liveBytes * classBytesPerByte);
  }
}
