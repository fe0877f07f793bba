package io.slabwise.kvcache.flash;

/** A path to flash that works in parallel with the others: which slabs it has, and its load. */
public final class Channel {
  // Rough times on NAND, in reads of one byte.
  static final int WRITE_COST = 10;
  static final int ERASE_COST = 1 << 19;

  private final int id;
  private final int number;
  private final Drive drive;
  private final boolean isOnlyOne;
  private int fullSlabs;
  private int openSlabs;

  // Readers add to it without a lock; a lost update does no harm.
  private long load;

  Channel(int id, int number, Drive drive, boolean isOnlyOne) {
    this.number = number;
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

  int slabs() {
    int channels = drive.geometry().channels();
    return (drive.geometry().slabCount() - number + channels - 1) / channels;
  }

  /** The id of the slab at a place among its own. */
  int slabId(int place) {
    return drive.firstSlabId() + place * drive.geometry().channels() + number;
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
