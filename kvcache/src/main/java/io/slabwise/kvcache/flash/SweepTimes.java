package io.slabwise.kvcache.flash;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * For each slab, the Unix time at which it is next worth sweeping: reading it to remove its expired
 * records. A new record or a touch can only bring that time forward, and a sweep sets it afresh.
 */
public final class SweepTimes {
  /** As a time: no live record of the slab is known to have a lifetime. */
  public static final long NONE = 0;

  /** For each slab, and as much again after {@link #keepFirstExpiries}. */
  public static final int BYTES_PER_SLAB = Integer.BYTES;

  /** However often a slab's items are given short lives, that has it read once in this long. */
  private static final int TOUCH_UNIT_SECONDS = 16;

  /** Waiting this share of a lifetime lets the rest of a slab of one lifetime expire, unread. */
  private static final int PATIENCE_DIVISOR = 8;

  private final SlabTable table;
  private final int slabs;
  private final ByteBuffer times;
  private volatile @Nullable ByteBuffer firstExpiries;
  private volatile int sweptId = SlabTable.NO_SLAB;

  // What the slab that is being swept has been told since its sweep began.
  @GuardedBy("this")
  private long notedSweepSeconds;

  @GuardedBy("this")
  private long notedExpirySeconds;

  SweepTimes(SlabTable table, int slabs) {
    this.table = table;
    this.slabs = slabs;
    times = table.allocate(Math.multiplyExact(slabs, BYTES_PER_SLAB));
  }

  /** From now on also keeps when each slab's first record expires. */
  public void keepFirstExpiries() {
    firstExpiries = table.allocate(slabs * BYTES_PER_SLAB);
  }

  /** The time, or {@link #NONE}. It is no later than when all the slab's records have expired. */
  public long of(Slab slab) {
    return slab.generation() == 0 ? NONE : Math.min(get(times, slab.id()), slab.expirySeconds());
  }

  /** No record of the slab expires sooner. It is 0 if unknown, as after a start. */
  public long firstExpirySeconds(Slab slab) {
    return get(firstExpiries, slab.id());
  }

  /** Notes the first expiry time of the records that were just written to a slab. */
  public void noteWritten(Slab slab, long expirySeconds, long nowSeconds) {
    long lifeSeconds = Math.max(0, expirySeconds - nowSeconds);
    lower(slab.id(), expirySeconds, expirySeconds + 1 + lifeSeconds / PATIENCE_DIVISOR);
  }

  /** Notes a record's new expiry time, which is 0 for never. Any thread. */
  public void noteTouched(int id, long expirySeconds) {
    if (expirySeconds != 0) {
      lower(id, expirySeconds, (expirySeconds + TOUCH_UNIT_SECONDS - 1) & -TOUCH_UNIT_SECONDS);
    }
  }

  /** One slab is swept at a time. It keeps its time meanwhile, in case the sweep never ends. */
  public synchronized void beginSweep(Slab slab) {
    sweptId = slab.id();
    notedSweepSeconds = NONE;
    notedExpirySeconds = NONE;
  }

  /** Takes the times of the records that the sweep has left, both {@link #NONE} or neither. */
  public synchronized void endSweep(long firstExpirySeconds, long nextSweepSeconds) {
    set(
        sweptId,
        earlier(firstExpirySeconds, notedExpirySeconds),
        earlier(nextSweepSeconds, notedSweepSeconds));
    table.changed().add(sweptId);
    sweptId = SlabTable.NO_SLAB;
  }

  /** For a slab to none of whose records the index points. */
  void reset(Slab slab, long sweepSeconds) {
    set(slab.id(), 0, sweepSeconds);
  }

  private void lower(int id, long expirySeconds, long sweepSeconds) {
    // Most touches lengthen a life, and need no lock.
    if (id != sweptId
        && get(times, id) != NONE
        && get(times, id) <= sweepSeconds
        && get(firstExpiries, id) <= expirySeconds) {
      return;
    }
    synchronized (this) {
      if (id == sweptId) {
        notedExpirySeconds = earlier(notedExpirySeconds, expirySeconds);
        notedSweepSeconds = earlier(notedSweepSeconds, sweepSeconds);
      }
      long before = get(times, id);
      long first = before == NONE ? expirySeconds : Math.min(expirySeconds, get(firstExpiries, id));
      set(id, first, earlier(before, sweepSeconds));
    }
    table.changed().add(id);
  }

  private void set(int id, long firstExpirySeconds, long sweepSeconds) {
    put(firstExpiries, id, firstExpirySeconds);
    put(times, id, Math.min(sweepSeconds, Slab.NEVER));
  }

  private static long earlier(long one, long other) {
    return one == NONE || other == NONE ? Math.max(one, other) : Math.min(one, other);
  }

  private static long get(@Nullable ByteBuffer column, int id) {
    return column == null ? 0 : Integer.toUnsignedLong(column.getInt(id * BYTES_PER_SLAB));
  }

  private static void put(@Nullable ByteBuffer column, int id, long seconds) {
    // Writing a 0 over a 0 would take memory in a cache that has no lifetimes.
    if (column != null && get(column, id) != seconds) {
      column.putInt(id * BYTES_PER_SLAB, (int) seconds);
    }
  }
}
