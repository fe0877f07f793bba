package io.slabwise.kvcache.flash;

import java.util.Comparator;
import java.util.NavigableSet;
import java.util.TreeSet;

/** A path to flash that works in parallel with the others: its free slabs and its load. */
public final class Channel {
  // Rough times on NAND, in reads of one byte.
  static final int WRITE_COST = 10;
  static final int ERASE_COST = 1 << 19;

  private final int id;
  private final Drive drive;
  private final boolean isOnlyOne;
  private final NavigableSet<Slab> free =
      new TreeSet<>(Comparator.comparingInt(Slab::erases).thenComparingInt(Slab::id));
  private int fullSlabs;
  private int openSlabs;

  // Readers add to it without a lock; a lost update does no harm.
  private long load;

  Channel(int id, Drive drive, boolean isOnlyOne) {
    this.id = id;
    this.drive = drive;
    this.isOnlyOne = isOnlyOne;
  }

  /** Its number among the channels of all drives. */
  int id() {
    return id;
  }

  boolean hasFullSlabs() {
    return fullSlabs > 0;
  }

  void countFull(int change) {
    fullSlabs += change;
  }

  /** The cost of its recent operations. */
  public long load() {
    return load;
  }

  Drive drive() {
    return drive;
  }

  /** Least worn first. */
  NavigableSet<Slab> freeSlabs() {
    return free;
  }

  /** An open slab counts first, as load that is still to come. */
  boolean isIdlerThan(Channel other) {
    return openSlabs != other.openSlabs ? openSlabs < other.openSlabs : load < other.load;
  }

  void countOpen(int change) {
    openSlabs += change;
  }

  void addLoad(long cost) {
    // With nothing to compare it with, the write would only evict other cores' copies of this line.
    if (!isOnlyOne) {
      load += cost;
    }
  }

  void forgetHalfTheLoad() {
    load /= 2;
  }
}
