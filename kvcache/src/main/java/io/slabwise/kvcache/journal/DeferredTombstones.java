package io.slabwise.kvcache.journal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.libssd.Memory;
import java.util.List;

/**
 * Tombstones that wait in memory, because a drive has paused and its journal is full. Until all are
 * written the state files are marked as of no use, so a kill meanwhile empties the cache. Only for
 * a cache that would not outlast a power cut anyway. Safe from any thread.
 *
 * <pre>
 * 0         8
 * | address | seed of its slab |     for each record
 * </pre>
 */
final class DeferredTombstones implements AutoCloseable {
  private static final int ENTRY_BYTES = 2 * Long.BYTES;

  private final RecordAddresses addresses;
  private final List<Journal> journals;
  private final Memory memory;

  @GuardedBy("this")
  private int bytes;

  @GuardedBy("this")
  private boolean hasOverflowed;

  private volatile boolean isEmpty = true;

  DeferredTombstones(RecordAddresses addresses, List<Journal> journals, int maxBytes) {
    this.addresses = addresses;
    this.journals = journals;
    memory = Memory.allocate(Math.max(ENTRY_BYTES, maxBytes));
  }

  boolean isEmpty() {
    return isEmpty;
  }

  synchronized void add(long address) {
    if (isEmpty) {
      journals.forEach(journal -> journal.setStateFileComplete(false));
      isEmpty = false;
    }
    hasOverflowed |= bytes + ENTRY_BYTES > memory.buffer().capacity();
    if (!hasOverflowed) {
      long seed = addresses.table().seed(addresses.slabId(address));
      memory.buffer().putLong(bytes, address).putLong(bytes + Long.BYTES, seed);
      bytes += ENTRY_BYTES;
    }
  }

  /** Returns whether some were lost, and so every record on flash must be dropped. */
  synchronized boolean hasOverflowed() {
    return hasOverflowed;
  }

  /** Forgets those whose records have just been dropped with all others. */
  synchronized void noteAllDropped() {
    bytes = 0;
    hasOverflowed = false;
  }

  /** Writes as many as the journals have room for. */
  synchronized void log() {
    for (; bytes > 0; bytes -= ENTRY_BYTES) {
      long address = memory.buffer().getLong(bytes - ENTRY_BYTES);
      Slab slab = addresses.slab(address);
      Journal journal = journals.get(slab.drive().index());
      if (!journal.hasRoomToSpare()) {
        return;
      }
      // A slab that has been cleaned meanwhile got one tombstone for all its records.
      if (slab.seed() == memory.buffer().getLong(bytes - Long.BYTES) && slab.generation() != 0) {
        journal.logTombstone(slab.id(), addresses.offset(address));
      }
    }
    if (!hasOverflowed) {
      memory.release(0, memory.buffer().capacity());
      journals.forEach(journal -> journal.setStateFileComplete(true));
      isEmpty = true;
    }
  }

  @Override
  public void close() {
    memory.close();
  }
}
