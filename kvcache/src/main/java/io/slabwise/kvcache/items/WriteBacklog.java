package io.slabwise.kvcache.items;

import io.slabwise.kvcache.items.ShardSettings.BacklogLimits;

/**
 * A shard's dirty records, and the rule for when they go to flash. Not thread-safe.
 *
 * <p>They wait as long as they may, since one that is overwritten meanwhile costs flash nothing.
 * But a kill loses them, so they may be at most a fortieth of what the shard holds, by bytes and by
 * count. Writing starts at half of that, oldest first, and requests wait at the whole.
 */
final class WriteBacklog {
  static final int NONE = -1;

  private static final int HELD_PER_DIRTY = 40;

  private final DramLog dram;
  private final BacklogLimits limits;
  private final StoreTotals totals;
  private final Runnable wakeBackground;
  private long limitBytes;
  private long limitItems;

  // What came in beyond the limits while the drive paused. Writers get half of what goes out until
  // it is gone, so that they need not wait for all of it.
  private long excessBytes;
  private double excessItems;

  private long bytes;
  private long items;
  private long unclaimedBytes;
  private long unclaimedItems;
  private long cursor;
  private long dueBefore;
  private long batchLeftBytes;
  private long frozenBefore;
  private long frozenItems;
  private long lastTickPosition;
  private long epoch = 1;
  private boolean stalled;

  WriteBacklog(DramLog dram, BacklogLimits limits, StoreTotals totals, Runnable wakeBackground) {
    this.dram = dram;
    this.limits = limits;
    this.totals = totals;
    this.wakeBackground = wakeBackground;
    resize(0, 0);
  }

  long bytes() {
    return bytes;
  }

  /** The commit that will cover a change made now. */
  long epoch() {
    return epoch;
  }

  boolean isFull() {
    return bytes >= limitBytes + excessBytes || (double) (items - limitItems) >= excessItems;
  }

  /** Makes room beyond the limits for a record that is about to be added. */
  void allowMore(int recordBytes) {
    excessBytes += recordBytes;
    excessItems++;
  }

  /** Whether a resident belongs to the commit under way, and so may not be replaced yet. */
  boolean isFrozen(int resident) {
    return frozenItems > 0
        && dram.is(resident, DramLog.DIRTY)
        && dram.positionOf(resident) < frozenBefore;
  }

  /** Says that something waits for this backlog to shrink. */
  void stall() {
    if (!stalled) {
      stalled = true;
      wakeBackground.run();
    }
  }

  /** Starts a commit of everything so far. */
  void freeze() {
    frozenBefore = dram.endPosition();
    frozenItems = items;
    dueBefore = frozenBefore;
    epoch++;
  }

  boolean hasFrozen() {
    return frozenItems > 0;
  }

  /** Makes due whatever was already dirty at the last tick. */
  void tick() {
    dueBefore = Math.max(dueBefore, lastTickPosition);
    lastTickPosition = dram.endPosition();
  }

  /** The next resident that should go to flash now, or {@link #NONE}. */
  int nextDue() {
    if (unclaimedItems == 0) {
      cursor = dram.endPosition();
      batchLeftBytes = 0;
      return NONE;
    }
    if (batchLeftBytes <= 0 && (stalled || isHalfFull())) {
      batchLeftBytes = limits.batchBytes();
    }
    if (batchLeftBytes <= 0 && cursor >= dueBefore) {
      return NONE;
    }
    cursor = dram.seekUnclaimed(cursor);
    return batchLeftBytes > 0 || cursor < dueBefore ? dram.offsetOf(cursor) : NONE;
  }

  /** Notes that the resident from {@link #nextDue} has set out for flash. */
  void claim(int resident, int recordBytes) {
    dram.mark(resident, DramLog.CLAIMED);
    cursor += DramLog.residentBytes(recordBytes);
    unclaimedBytes -= recordBytes;
    unclaimedItems--;
    batchLeftBytes -= recordBytes;
  }

  /** Whether so much waits in unfilled frames that they should be written as they are. */
  boolean needsFramesWritten() {
    return 4 * (bytes - unclaimedBytes) > limitBytes || 4 * (items - unclaimedItems) > limitItems;
  }

  /** Whether a writer has stalled. With nothing dirty left, that is reported only once. */
  boolean takeStall() {
    boolean was = stalled;
    stalled = was && items > 0;

    return was;
  }

  void resize(long heldBytes, long heldItems) {
    limitBytes =
        Math.min(limits.mostBytes(), Math.max(limits.leastBytes(), heldBytes / HELD_PER_DIRTY));
    limitItems = Math.max(limits.leastItems(), heldItems / HELD_PER_DIRTY);
  }

  void add(int resident, int recordBytes) {
    dram.pin(resident, 1);
    count(1, recordBytes);
    unclaimedBytes += recordBytes;
    unclaimedItems++;
    if (batchLeftBytes <= 0 && isHalfFull()) {
      batchLeftBytes = limits.batchBytes();
      wakeBackground.run();
    }
  }

  /** A dirty resident is committed or dead. If it is claimed, whoever holds it unpins it. */
  void remove(int resident, int recordBytes) {
    frozenItems -= isFrozen(resident) ? 1 : 0;
    count(-1, -recordBytes);
    excessBytes = Math.max(0, Math.min(bytes, excessBytes - recordBytes / 2));
    excessItems = Math.max(0, Math.min((double) items, excessItems - 0.5));
    if (!dram.is(resident, DramLog.CLAIMED)) {
      unclaimedBytes -= recordBytes;
      unclaimedItems--;
      dram.pin(resident, -1);
    }
    dram.unmark(resident, DramLog.DIRTY);
  }

  /** Says that residents before the last one claimed have become dirty. */
  void rewind() {
    cursor = 0;
    if (hasFrozen()) {
      // They count as a part of the commit under way, which must not end early for them.
      frozenBefore = dram.endPosition();
      frozenItems = items;
    }
  }

  /** Makes the older half of the DRAM log due, to be on flash before its segments are reused. */
  void segmentOpened() {
    dueBefore = Math.max(dueBefore, dram.endPosition() - dram.limitBytes() / 2);
    if (unclaimedItems > 0 && cursor < dueBefore) {
      wakeBackground.run();
    }
  }

  void noteUnwritten(int recordBytes) {
    batchLeftBytes -= recordBytes;
    stalled = false;
  }

  void frameEnded() {
    stalled = false;
  }

  void clear() {
    count(-items, -bytes);
    excessBytes = 0;
    excessItems = 0;
    unclaimedBytes = 0;
    unclaimedItems = 0;
    frozenItems = 0;
    stalled = false;
  }

  private void count(long itemChange, long bytesChange) {
    items += itemChange;
    bytes += bytesChange;
    totals.addDirty(itemChange, bytesChange);
  }

  private boolean isHalfFull() {
    return 2 * unclaimedBytes > limitBytes || 2 * unclaimedItems > limitItems;
  }
}
