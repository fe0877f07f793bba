package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.policy.Demand;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.Watermarks;
import java.util.function.LongSupplier;

/** Measures how fast slabs are used and reclaimed, and has the rule place the watermarks. */
public final class WatermarkTracker {
  private static final int LEAST_RECENT_SLABS = 32;

  /** Slabs that are filled side by side are taken in one instant, and a rate must span several. */
  private static final int RECENT_RESERVES = 8;

  private static final double NANOS_PER_SECOND = 1e9;

  private final CleanerSettings settings;
  private final LongSupplier nanoTime;
  private final SlabPool pool;
  private final Provisioning rule;
  private final long[] takenAtNanos;
  private long taken;
  private double meanReclaimNanos;
  private int lastFreeSlabs = -1;
  private volatile Watermarks watermarks = new Watermarks(0, 0);

  public WatermarkTracker(
      CleanerSettings settings, SlabPool pool, Provisioning rule, LongSupplier nanoTime) {
    this.settings = settings;
    this.nanoTime = nanoTime;
    this.rule = rule;
    this.pool = pool;
    takenAtNanos =
        new long[Math.max(LEAST_RECENT_SLABS, RECENT_RESERVES * settings.reserveSlabs())];
  }

  Watermarks watermarks() {
    return watermarks;
  }

  /** The least low watermark. */
  int reserveSlabs() {
    return settings.reserveSlabs();
  }

  /** Any thread. */
  public void addTo(EngineStats stats) {
    stats.add(Stat.LOW_WATERMARK, pool.reserveSlabs() + watermarks.lowSlabs());
    stats.add(Stat.HIGH_WATERMARK, pool.reserveSlabs() + watermarks.highSlabs());
  }

  /** Notes how long a slab took from its tombstone to being free. */
  void noteReclaim(long nanos) {
    meanReclaimNanos += meanReclaimNanos == 0 ? nanos : (nanos - meanReclaimNanos) / 8;
  }

  /** Returns whether a slab was taken or freed since the last call. */
  boolean update() {
    if (taken == pool.slabsTaken() && lastFreeSlabs == pool.freeSlabs()) {
      return false;
    }
    place();
    return true;
  }

  void place() {
    long nowNanos = nanoTime.getAsLong();
    while (taken < pool.slabsTaken()) {
      takenAtNanos[(int) (taken++ % takenAtNanos.length)] = nowNanos;
    }
    lastFreeSlabs = pool.freeSlabs();
    int recent = (int) Math.min(taken, takenAtNanos.length);
    long sinceNanos = takenAtNanos[(int) ((taken - recent) % takenAtNanos.length)];
    double usedPerSecond =
        recent < 2 ? 0 : (recent - 1) * NANOS_PER_SECOND / Math.max(1, nowNanos - sinceNanos);
    double reclaimedPerSecond = settings.readers() * NANOS_PER_SECOND / meanReclaimNanos;
    int reserve = settings.reserveSlabs();
    Watermarks wanted =
        rule.update(
            new Demand(
                pool.usableSlabs(), lastFreeSlabs, reserve, usedPerSecond, reclaimedPerSecond));
    watermarks =
        new Watermarks(Math.max(reserve, wanted.lowSlabs()), Math.max(reserve, wanted.highSlabs()));
  }
}
