package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.items.AgeingSweep;
import io.slabwise.kvcache.policy.WorthModel;

/**
 * Moves the ageing of items on with the writes. A cache is filled once by writes of as many bytes
 * as its flash holds, or of as many records as its index does, whichever comes first.
 */
public final class PolicyClock {
  private final AgeingSweep sweep;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final FrameCommitter committer;
  private final long indexCapacity;
  private final Runnable wake;
  private long seenBytes;
  private long seenRecords;
  private boolean isBehind;
  private double shareSinceMeasured;
  private long measuredAtNanos;
  private long fillingSeconds = Long.MAX_VALUE;

  public PolicyClock(
      AgeingSweep sweep,
      FlashDrives flash,
      SlabPool pool,
      FrameCommitter committer,
      long indexCapacity,
      Runnable wake) {
    this.sweep = sweep;
    this.flash = flash;
    this.pool = pool;
    this.committer = committer;
    this.indexCapacity = indexCapacity;
    this.wake = wake;
    measuredAtNanos = flash.loop().nanoTime();
  }

  /** How long a filling has lately taken. */
  public long fillingSeconds() {
    return fillingSeconds;
  }

  void step() {
    if (committer.records() == seenRecords && !isBehind) {
      return;
    }
    double flashBytes = Math.max(1, pool.usableSlabs()) * (double) pool.slabBytes();
    double share =
        Math.max(
            (double) (committer.bytes() - seenBytes) / flashBytes,
            (double) (committer.records() - seenRecords) / (double) indexCapacity);
    seenBytes = committer.bytes();
    seenRecords = committer.records();
    isBehind = !sweep.advance(share);
    if (isBehind) {
      wake.run();
    }
    shareSinceMeasured += share;
    if (shareSinceMeasured * WorthModel.TICKS_PER_FILLING >= 1) {
      long nowNanos = flash.loop().nanoTime();
      fillingSeconds =
          (long) Math.ceil((double) (nowNanos - measuredAtNanos) / 1e9 / shareSinceMeasured);
      measuredAtNanos = nowNanos;
      shareSinceMeasured = 0;
    }
  }
}
