package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.items.ParallelInserter.Obstacle;
import io.slabwise.kvcache.items.ParallelInserter.ObstacleListener;
import org.jspecify.annotations.Nullable;

/** Records that a start found, on their way into one shard's index. Reused; not thread-safe. */
final class InsertBatch {
  private static final int PREFETCHED_RECORDS = 32;

  private final long[] hashes;
  private final long[] addresses;
  private final @Nullable Obstacle[] obstacles;
  private int records;
  private int hindered;
  private int withoutRoom;
  private int inserted;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  InsertBatch(int capacity) {
    hashes = new long[capacity];
    addresses = new long[capacity];
    obstacles = new Obstacle[capacity];
  }

  /** Returns whether the batch is full now. */
  boolean add(long hash, long address) {
    hashes[records] = hash;
    addresses[records] = address;
    return ++records == hashes.length;
  }

  void insertInto(Shard shard, boolean evenIfTagTaken) {
    synchronized (shard) {
      long classBytes = 0;
      for (int from = 0; from < records; from += PREFETCHED_RECORDS) {
        int to = Math.min(records, from + PREFETCHED_RECORDS);
        classBytes += insert(shard, from, to, evenIfTagTaken);
      }
      shard.count(inserted, classBytes);
    }
  }

  int inserted() {
    return inserted;
  }

  /** The share of its records that the index had no room for. */
  double shareWithoutRoom() {
    return (double) withoutRoom / Math.max(1, records);
  }

  /** Shows the records that met an obstacle, and empties the batch. */
  void drainTo(ObstacleListener listener) {
    for (int record = 0; hindered > 0; record++) {
      Obstacle obstacle = obstacles[record];
      if (obstacle != null) {
        obstacles[record] = null;
        hindered--;
        listener.met(obstacle, hashes[record], addresses[record]);
      }
    }
    records = 0;
    withoutRoom = 0;
    inserted = 0;
  }

  /** Returns the sum of the size classes of the records that went in. */
  @GuardedBy("shard")
  private long insert(Shard shard, int from, int to, boolean evenIfTagTaken) {
    Index index = shard.index();
    long sum = 0;
    for (int record = from; record < to; record++) {
      sum += index.touchBoth(hashes[record]);
    }
    touched = sum;
    long classBytes = 0;
    for (int record = from; record < to; record++) {
      Obstacle obstacle = index.find(hashes[record]) == Index.NO_SLOT ? null : Obstacle.TAG_TAKEN;
      if (obstacle == null || evenIfTagTaken) {
        if (index.restore(
            hashes[record], addresses[record], shard.stateOfRestored(addresses[record]))) {
          classBytes += RecordAddresses.bytes(addresses[record]);
          inserted++;
        } else {
          obstacle = Obstacle.INDEX_FULL;
          withoutRoom++;
        }
      }
      if (obstacle != null) {
        obstacles[record] = obstacle;
        hindered++;
      }
    }
    return classBytes;
  }
}
