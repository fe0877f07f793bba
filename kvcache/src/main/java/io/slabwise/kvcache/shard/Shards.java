package io.slabwise.kvcache.shard;

import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.Journals;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import java.util.function.Predicate;

/** All shards. The top bits of a hash choose one. */
public final class Shards implements AutoCloseable {
  private final Shard[] shards;
  private final int shardBits;
  private final OrderedKeys keys;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  public Shards(
      Shard.Plan plan,
      Flash flash,
      Addresses addresses,
      Journals journals,
      Signals signals,
      OrderedKeys keys) {
    this.keys = keys;
    shardBits = plan.shardBits();
    shards = new Shard[1 << shardBits];
    for (int i = 0; i < shards.length; i++) {
      shards[i] = new Shard(plan, flash, addresses, journals, signals, keys);
    }
  }

  public Shard of(long hash) {
    return shards[(int) (hash >>> 1 >>> (Long.SIZE - 1 - shardBits))];
  }

  /**
   * Loads the index buckets of a frame's records into the processor's cache, many at once, where a
   * search for each would wait for each. Needs no lock.
   */
  public void touch(Summary summary, int records) {
    long sum = 0;
    for (int record = 0; record < records; record++) {
      long hash = summary.hash(record);
      sum += of(hash).index().touchBoth(hash);
    }
    touched = sum;
  }

  public OrderedKeys keys() {
    return keys;
  }

  public List<Shard> all() {
    return List.of(shards);
  }

  public void forEachLocked(Consumer<Shard> action) {
    for (Shard shard : shards) {
      synchronized (shard) {
        action.accept(shard);
      }
    }
  }

  /** Whether the test holds for any. It is run on all, each under its lock. */
  public boolean anyLocked(Predicate<Shard> test) {
    boolean any = false;
    for (Shard shard : shards) {
      synchronized (shard) {
        any |= test.test(shard);
      }
    }
    return any;
  }

  /** Without locks, so a little old. */
  public long items() {
    long items = 0;
    for (Shard shard : shards) {
      items += shard.items();
    }
    return items;
  }

  /** Without locks, so a little old. */
  public long classBytes() {
    long bytes = 0;
    for (Shard shard : shards) {
      bytes += shard.classBytes();
    }
    return bytes;
  }

  /** Without locks, so a little old. */
  public long dirtyBytes() {
    long bytes = 0;
    for (Shard shard : shards) {
      bytes += shard.backlog().bytes();
    }
    return bytes;
  }

  /**
   * Drops every record whose home passes the test, by a search of the whole index. Each shard is
   * held for its whole search, since an insert could move an entry behind it.
   */
  public void sweep(LongPredicate isDroppedHome) {
    forEachLocked(shard -> shard.homes().sweep(isDroppedHome));
  }

  @Override
  public void close() {
    forEachLocked(Shard::close);
  }
}
