package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.flash.SweepTimes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntConsumer;

/**
 * The expiry times that touches have given to records on flash, which still bear their old ones. It
 * is a hash table with linear probing, in stripes that each have a lock. It takes no memory until
 * the first touch.
 *
 * <pre>
 * 0     8        12     16
 * | key | expiry | slab |     a key stands for a record in one filling of its slab, and is never 0
 * </pre>
 */
final class TouchTable implements AutoCloseable {
  /** As an expiry time: the record has not been touched. */
  static final long NONE = -1;

  private static final int ENTRY_BYTES = 2 * Long.BYTES;
  private static final int MAX_STRIPES = 64;

  /** These fill whole pages of any system, so that each stripe can be emptied by itself. */
  private static final int UNIT_ENTRIES = 4096;

  private static final double FULL_LOAD = 0.7;

  /** Higher, so that all that a table held fits into it again. */
  private static final double RESTORED_LOAD = 0.95;

  private final Memory memory;
  private final ByteBuffer entries;
  private final int stripeEntries;

  /** How many entries each stripe has. Its array is also the stripe's lock. */
  private final int[][] counts;

  private volatile boolean inUse;

  TouchTable(int bytes) {
    int units = Math.max(1, bytes / ENTRY_BYTES / UNIT_ENTRIES);
    counts = new int[Math.min(units, MAX_STRIPES)][1];
    stripeEntries = counts.length == 1 ? bytes / ENTRY_BYTES : units / counts.length * UNIT_ENTRIES;
    memory = Memory.allocate(counts.length * stripeEntries * ENTRY_BYTES);
    entries = memory.buffer();
  }

  static long keyOf(long slabSeed, long cell) {
    return Checksum.mix(slabSeed + cell) | 1;
  }

  boolean isInUse() {
    return inUse;
  }

  int memoryBytes() {
    return inUse ? entries.capacity() : 0;
  }

  /** A moment old. */
  long size() {
    return Arrays.stream(counts).mapToLong(count -> count[0]).sum();
  }

  long get(long key) {
    synchronized (counts[stripeOf(key)]) {
      int at = find(key);
      return entries.getLong(at) == 0
          ? NONE
          : Integer.toUnsignedLong(entries.getInt(at + Long.BYTES));
    }
  }

  /** Returns false if there is no room. {@code isRestoring} allows a little more. */
  boolean put(long key, int slabId, long expirySeconds, boolean isRestoring) {
    int[] count = counts[stripeOf(key)];
    synchronized (count) {
      int at = find(key);
      if (entries.getLong(at) == 0) {
        if (count[0] + 1 > (isRestoring ? RESTORED_LOAD : FULL_LOAD) * stripeEntries) {
          return false;
        }
        count[0]++;
        inUse = true;
      }
      entries
          .putLong(at, key)
          .putLong(at + Long.BYTES, ((long) slabId << Integer.SIZE) | expirySeconds);
      return true;
    }
  }

  void remove(long key) {
    int[] count = counts[stripeOf(key)];
    synchronized (count) {
      int hole = find(key);
      if (entries.getLong(hole) == 0) {
        return;
      }
      count[0]--;
      entries.putLong(hole, 0);
      // The entries after it are put in again, or a search for one would stop at the hole.
      for (int at = next(hole, key); entries.getLong(at) != 0; at = next(at, key)) {
        long moved = entries.getLong(at);
        int to = find(moved);
        if (to != at) {
          entries.putLong(to, moved).putLong(to + Long.BYTES, entries.getLong(at + Long.BYTES));
          entries.putLong(at, 0);
        }
      }
    }
  }

  /**
   * Restores its entries to another table and to the sweep times, and names the slab of each that
   * finds no room.
   */
  void copyTo(TouchTable other, SweepTimes sweepTimes, IntConsumer slabIdsWithoutRoom) {
    for (int at = 0; inUse && at < entries.capacity(); at += ENTRY_BYTES) {
      long key = entries.getLong(at);
      int slabId = entries.getInt(at + Long.BYTES + Integer.BYTES);
      if (key != 0 && other.put(key, slabId, get(key), true)) {
        sweepTimes.noteTouched(slabId, get(key));
      } else if (key != 0) {
        slabIdsWithoutRoom.accept(slabId);
      }
    }
  }

  void clear() {
    int stripeBytes = stripeEntries * ENTRY_BYTES;
    for (int stripe = 0; inUse && stripe < counts.length; stripe++) {
      synchronized (counts[stripe]) {
        memory.release(stripe * stripeBytes, stripeBytes);
        counts[stripe][0] = 0;
      }
    }
  }

  @Override
  public void close() {
    memory.close();
  }

  /** Where the key is, or else the empty place where it would go. */
  private int find(long key) {
    int home = (int) (((key & 0xFFFF_FFFFL) * stripeEntries) >>> Integer.SIZE);
    int at = (stripeOf(key) * stripeEntries + home) * ENTRY_BYTES;
    while (entries.getLong(at) != 0 && entries.getLong(at) != key) {
      at = next(at, key);
    }
    return at;
  }

  private int next(int at, long key) {
    int start = stripeOf(key) * stripeEntries * ENTRY_BYTES;
    return at + ENTRY_BYTES < start + stripeEntries * ENTRY_BYTES ? at + ENTRY_BYTES : start;
  }

  private int stripeOf(long key) {
    return (int) (((key >>> Integer.SIZE) * counts.length) >>> Integer.SIZE);
  }
}
