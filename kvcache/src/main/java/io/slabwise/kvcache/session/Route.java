package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.gc.Gatherer;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Shard;
import java.util.Arrays;
import java.util.List;

/**
 * The requests of a batch in the order of their records on flash, so that neighbours can share a
 * read. It is only a guess: records move, and a tag may be another key's.
 */
final class Route {
  private static final int POSITION_BITS = 16;

  private final Parts parts;
  private final long[] hashes;

  /** Each is a home, and below it the position of its request in the batch. */
  private final long[] stops;

  private final boolean[] wasHit;

  Route(Parts parts, List<? extends Request> batch, Prefetch prefetch) {
    this.parts = parts;
    hashes = new long[batch.size()];
    stops = new long[hashes.length];
    wasHit = new boolean[hashes.length];
    for (int position = 0; position < hashes.length; position++) {
      hashes[position] = parts.hashOf(batch.get(position));
      prefetch.add(hashes[position], true);
    }
    prefetch.run();
    Arrays.setAll(stops, position -> (locate(position) << POSITION_BITS) | position);
    Arrays.sort(stops);
  }

  int stops() {
    return stops.length;
  }

  int position(int stop) {
    return (int) stops[stop] & ((1 << POSITION_BITS) - 1);
  }

  long hash(int stop) {
    return hashes[position(stop)];
  }

  /** Whether a small record that has been read before lies near no other of the batch. */
  boolean isStray(int stop) {
    return wasHit[position(stop)]
        && Addresses.bytes(home(stop)) <= Gatherer.MAX_RECORD_BYTES
        && !isNearNext(stop - 1)
        && !isNearNext(stop);
  }

  private long locate(int position) {
    Shard shard = parts.shards().of(hashes[position]);
    synchronized (shard) {
      int slot = shard.index().find(hashes[position]);
      if (slot == Index.NO_SLOT || shard.isDirty(slot)) {
        return Addresses.NONE;
      }
      wasHit[position] = shard.index().hits(slot) > 0;
      return shard.home(slot);
    }
  }

  private boolean isNearNext(int stop) {
    if (stop < 0 || stop + 1 == stops.length || home(stop) == Addresses.NONE) {
      return false;
    }
    Addresses addresses = parts.addresses();
    long end = addresses.offset(home(stop)) + Addresses.bytes(home(stop));
    return addresses.slab(home(stop)) == addresses.slab(home(stop + 1))
        && addresses.offset(home(stop + 1)) <= end + Read.MAX_GAP_BYTES;
  }

  private long home(int stop) {
    return stops[stop] >>> POSITION_BITS;
  }
}
