package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.items.DramLog.ResidentOwner;
import java.time.InstantSource;

/**
 * A shard's items that have no copy on flash, and are not on their way there: hot ones whose slab
 * was cleaned, and those that the write budget refused. One is written when it has cooled, if it is
 * worth that, and all are at a clean stop. Called under the shard's lock.
 */
@SuppressWarnings("GuardedBy") // It is a part of its shard.
final class DramOnlyItems implements ResidentOwner {
  private final Shard shard;
  private long items;
  private int nextSegment;
  private boolean isClosed;

  DramOnlyItems(Shard shard) {
    this.shard = shard;
  }

  long items() {
    return items;
  }

  void count(int change) {
    items += change;
  }

  void clear() {
    items = 0;
  }

  /** Whether the slot's item is clean and in DRAM, and could go on without its record on flash. */
  boolean canTake(int slot) {
    return !isClosed
        && RecordAddresses.isInDram(shard.index().address(slot))
        && shard.isOnFlash(slot);
  }

  /** Takes an item whose record on flash already has a tombstone. */
  void takeFromFlash(int slot) {
    int resident = RecordAddresses.dramOffset(shard.index().address(slot));
    int bytesOnFlash = RecordAddresses.bytes(shard.dram().flashAddress(resident));
    shard.count(0, SizeClass.roundUp(shard.dram().recordBytes(resident)) - bytesOnFlash);
    shard.dram().setFlashAddress(resident, RecordAddresses.NONE);
    items++;
  }

  /** Takes a dirty item that may not be written. */
  void takeRefused(int resident) {
    DramLog dram = shard.dram();
    shard.backlog().remove(resident, dram.recordBytes(resident));
    shard.logTombstone(dram.flashAddress(resident));
    dram.setFlashAddress(resident, RecordAddresses.NONE);
    dram.mark(resident, DramLog.REFUSED);
    items++;
  }

  /** Makes all dirty, and takes no more from flash. */
  void writeAll() {
    isClosed = true;
    for (int segment = 0; items > 0 && segment < shard.dram().segmentsInUse(); segment++) {
      shard.dram().forEachOnlyHere(segment, resident -> write(slotOf(resident), resident));
      shard.backlog().rewind();
    }
  }

  /** Removes the expired ones of one more segment. */
  void removeSomeExpired(InstantSource clock) {
    if (items > 0) {
      nextSegment = (nextSegment + 1) % shard.dram().segmentsInUse();
      shard.dram().forEachOnlyHere(nextSegment, resident -> removeIfExpired(resident, clock));
    }
  }

  /** For a resident that has no record on flash. Returns whether it did. */
  boolean removeIfExpired(int resident, InstantSource clock) {
    long seconds =
        RecordLayout.expirySeconds(shard.dram().buffer(), resident + DramLog.PREFIX_BYTES);
    if (!RecordLayout.isPast(seconds, clock)) {
      return false;
    }
    remove(slotOf(resident), shard.dram().hash(resident), Stat.RECLAIMED);
    return true;
  }

  @Override
  public boolean isWorthWriting(int slot) {
    int resident = RecordAddresses.dramOffset(shard.index().address(slot));
    return shard.history().hits(shard.index().state(slot), sizeClass(resident)) > 0;
  }

  @Override
  public void write(int slot, int resident) {
    int rank = shard.history().rank(shard.index().state(slot), sizeClass(resident), true);
    shard.dram().markDirty(resident, rank);
    shard.backlog().add(resident, shard.dram().recordBytes(resident));
    items--;
  }

  @Override
  public void evict(int slot, long hash) {
    remove(slot, hash, Stat.EVICTIONS);
  }

  private void remove(int slot, long hash, Stat reason) {
    shard.history().noteRemoved(hash, shard.index().state(slot), reason == Stat.EVICTIONS);
    shard.remove(slot);
    shard.stats().increment(reason);
  }

  private int slotOf(int resident) {
    return shard.index().slotOf(shard.dram().hash(resident), RecordAddresses.inDram(resident));
  }

  private int sizeClass(int resident) {
    return SizeClass.of(shard.dram().recordBytes(resident));
  }
}
