package io.slabwise.kvcache.items;

import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.FrameSpares;
import java.util.function.IntPredicate;

/**
 * What a store can do just now for a record that needs a chain of slabs.
 *
 * @param freeSlabs how long a chain it is sure to find slabs for
 * @param soughtSlabs how long a chain cleaning has been asked to make room for
 * @param askCleaning asks for room for a chain of this length, and says whether that is news
 */
public record ChainRoom(
    ChainLayout layout,
    int granuleBytes,
    int freeSlabs,
    int soughtSlabs,
    IntPredicate askCleaning) {
  /** Up to a slab's worth of waiting records may fill two, by half. */
  private static final int SLABS_PER_DIRTY_SLAB = 2;

  boolean isNeededFor(int recordBytes) {
    return slabsFor(recordBytes) > 1;
  }

  /** Whether the record has its slabs, even if all that waits to be written goes first. */
  boolean holds(int recordBytes, long dirtyBytes) {
    long dirtySlabs = (dirtyBytes + layout.partBytes() - 1) / layout.partBytes();
    return slabsFor(recordBytes) + SLABS_PER_DIRTY_SLAB * dirtySlabs <= freeSlabs;
  }

  /** Returns whether the background thread must be woken to hear of it. */
  boolean askFor(int recordBytes) {
    return askCleaning.test(slabsFor(recordBytes) + SLABS_PER_DIRTY_SLAB);
  }

  boolean wasSoughtFor(int recordBytes) {
    return soughtSlabs >= slabsFor(recordBytes);
  }

  private int slabsFor(int recordBytes) {
    return (int) layout.slabsFor(FrameSpares.bytesAround(recordBytes, granuleBytes));
  }
}
