package io.slabwise.kvcache.session;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The bringing in of one record from flash. It is aimed under the shard's lock and runs without it,
 * so whoever uses the result must first see that the index still points there.
 */
final class Fetch {
  /** How it ended. */
  enum Result {
    NONE,
    INTACT,
    /** Intact, but an earlier run wrote it under a higher item limit than this run has room for. */
    OVERSIZED,
    DAMAGED,
    UNREADABLE
  }

  final Runnable then;
  Result result = Result.NONE;
  long slabSeed;
  long recordOffset;
  long readOffset;
  int readBytes;
  int bufferStart;

  private @Nullable Slab slab;
  private @Nullable Index index;
  private int slot;
  private long address;

  Fetch(Runnable then) {
    this.then = then;
  }

  void aim(Index index, int slot, Slab slab, long offset) {
    result = Result.NONE;
    this.index = index;
    this.slot = slot;
    address = index.address(slot);
    this.slab = slab;
    slabSeed = slab.seed();
    recordOffset = offset;
    int pageBytes = slab.drive().geometry().pageBytes();
    readOffset = offset & -pageBytes;
    long end = Math.min(offset + Addresses.bytes(address), slab.committedBytes);
    readBytes = (int) (end - readOffset + pageBytes - 1) & -pageBytes;
  }

  /** Whether it has read this address, in this filling of its slab. */
  boolean isOf(long address, Slab slab) {
    return result != Result.NONE && this.address == address && slabSeed == slab.seed();
  }

  long record() {
    return recordOf(address, slabSeed);
  }

  /** Tells the record at a flash address from those of the slab's other generations. */
  static long recordOf(long address, long slabSeed) {
    return address + slabSeed;
  }

  Slab slab() {
    return Objects.requireNonNull(slab);
  }

  /** Loads the index entry that it was aimed by into the processor's cache. Needs no lock. */
  long touchSlot() {
    return Objects.requireNonNull(index).address(slot);
  }

  int recordStart() {
    return bufferStart + (int) (recordOffset - readOffset);
  }

  int bufferEnd() {
    return bufferStart + readBytes;
  }
}
