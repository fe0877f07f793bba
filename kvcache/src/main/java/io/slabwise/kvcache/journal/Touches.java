package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabTable;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import java.util.function.Consumer;
import java.util.function.IntConsumer;

/**
 * Gives a record on flash a new expiry time without rewriting it. The time goes into the journal,
 * and stays in memory until the record dies or cleaning writes it into a copy. Any thread may call,
 * with the lock of the record's shard unless it only reads.
 */
public final class Touches implements AutoCloseable {
  private final RecordAddresses addresses;
  private final SlabTable slabs;
  private final int tableBytes;
  private final TouchTable table;

  public Touches(RecordAddresses addresses, int tableBytes) {
    this.addresses = addresses;
    slabs = addresses.table();
    this.tableBytes = tableBytes;
    table = new TouchTable(tableBytes);
  }

  /** The expiry time of the record at a flash address, which itself bears {@code ownSeconds}. */
  public long expiryOf(long address, long ownSeconds) {
    long touched = table.isInUse() ? table.get(keyOf(address)) : TouchTable.NONE;
    return touched == TouchTable.NONE ? ownSeconds : touched;
  }

  public int memoryBytes() {
    return table.memoryBytes();
  }

  /**
   * Takes in the touches that still count on a drive, whose slabs are as its journal leaves them.
   *
   * @param journal shows all of the drive's entries to the visitor that it is given
   * @param slabIdsWithoutRoom hears of each slab that has a touch for which there is no room
   */
  public void restore(Drive drive, Consumer<EntryVisitor> journal, IntConsumer slabIdsWithoutRoom) {
    // A drive may once have had a whole table's worth of touches, most of which have died since.
    try (var ofDrive = new TouchTable(tableBytes)) {
      journal.accept(
          (sequence, entry) -> {
            Slab slab = drive.slabNamedBy(sequence, entry[0]);
            if (slab != null && JournalEntry.type(entry[0]) == JournalEntry.TOMBSTONE) {
              ofDrive.remove(keyOf(slab, entry));
            } else if (slab != null && JournalEntry.type(entry[0]) == JournalEntry.TOUCH) {
              slabs.raiseExpiry(slab.id(), entry[1]);
              if (!ofDrive.put(keyOf(slab, entry), slab.id(), entry[1], true)) {
                slabIdsWithoutRoom.accept(slab.id());
              }
            }
          });
      ofDrive.copyTo(table, slabs.sweepTimes(), slabIdsWithoutRoom);
    }
  }

  @Override
  public void close() {
    table.close();
  }

  /** Returns false if the record must be rewritten instead. */
  boolean note(long address, long expirySeconds) {
    int slabId = addresses.slabId(address);
    // A copy that is on its way would not get the new time.
    if (slabs.isBeingCopied(slabId) || !table.put(keyOf(address), slabId, expirySeconds, false)) {
      return false;
    }
    slabs.raiseExpiry(slabId, expirySeconds);
    slabs.sweepTimes().noteTouched(slabId, expirySeconds);
    return true;
  }

  void forget(long address) {
    if (table.isInUse()) {
      table.remove(keyOf(address));
    }
  }

  /** Whether an old entry for a slab's present filling still gives its record's expiry time. */
  boolean isCurrent(Slab slab, long[] entry) {
    return table.get(keyOf(slab, entry)) == entry[1];
  }

  /** Forgets all, once the index points to no record. */
  public void clear() {
    table.clear();
  }

  long size() {
    return table.size();
  }

  private static long keyOf(Slab slab, long[] entry) {
    return TouchTable.keyOf(slab.seed(), JournalEntry.low(entry[0]));
  }

  private long keyOf(long address) {
    long cell = JournalEntry.cell(addresses.offset(address));
    return TouchTable.keyOf(slabs.seed(addresses.slabId(address)), cell);
  }
}
