package io.slabwise.kvcache.session;

import io.slabwise.kvcache.background.Mailbox.StrayRecord;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.items.RecordLocations.Location;
import java.util.Arrays;

/**
 * Orders the requests of a batch by where their records are on flash, so that neighbours can share
 * a read. It is only a guess: records move, and a tag may be another key's.
 */
final class BatchReadPlan {
  private static final int POSITION_BITS = 13;

  private final RecordAddresses addresses;

  /** Each is a flash address, and below it the position of its request in the batch. */
  private final long[] sorted;

  private final boolean[] wasHit;

  BatchReadPlan(long[] hashes, RecordLocations locations) {
    addresses = locations.addresses();
    sorted = new long[hashes.length];
    wasHit = new boolean[hashes.length];
    for (int position = 0; position < hashes.length; position++) {
      Location location = locations.locate(hashes[position]);
      sorted[position] = (location.flashAddress() << POSITION_BITS) | position;
      wasHit[position] = location.wasHit();
    }
    Arrays.sort(sorted);
  }

  int size() {
    return sorted.length;
  }

  /** The position in the batch of the request that has this rank on flash. */
  int position(int rank) {
    return (int) sorted[rank] & ((1 << POSITION_BITS) - 1);
  }

  /** A stray is a small record that has been read before, and lies near no other of the batch. */
  boolean isStray(int rank) {
    return wasHit[position(rank)]
        && RecordAddresses.bytes(address(rank)) <= StrayRecord.MAX_BYTES
        && !isNearNext(rank - 1)
        && !isNearNext(rank);
  }

  private boolean isNearNext(int rank) {
    if (rank < 0 || rank + 1 == sorted.length || address(rank) == RecordAddresses.NONE) {
      return false;
    }
    long end = addresses.offset(address(rank)) + RecordAddresses.bytes(address(rank));
    return addresses.slabId(address(rank)) == addresses.slabId(address(rank + 1))
        && addresses.offset(address(rank + 1)) <= end + RecordReader.MAX_GAP_BYTES;
  }

  private long address(int rank) {
    return sorted[rank] >>> POSITION_BITS;
  }
}
