package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.HitCounts;
import io.slabwise.kvcache.policy.LearnedHistory;
import io.slabwise.kvcache.policy.UseHistory;
import io.slabwise.kvcache.policy.WorthModel;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** All shards, and which one a key belongs to: the top bits of its hash choose. */
public final class Shards implements AutoCloseable {
  private static final int NOT_IN_DRAM = -1;

  private final Shard[] shards;
  private final int shardBits;
  private final KeyHash keyHash;
  private final OrderedKeys keys;
  private final StoreTotals totals;

  /** Without a model, items have only counts of their hits. */
  public Shards(
      ShardSettings settings,
      Guarantees guarantees,
      KeyHash keyHash,
      RecordAddresses addresses,
      Journals journals,
      OrderedKeys keys,
      @Nullable WorthModel model,
      Runnable wakeBackground) {
    this.keyHash = keyHash;
    this.keys = keys;
    totals = new StoreTotals(!guarantees.mayEvict());
    shardBits = settings.shardBits();
    shards = new Shard[1 << shardBits];
    for (int i = 0; i < shards.length; i++) {
      UseHistory history =
          model == null
              ? new HitCounts(settings.evictedKeysBytes())
              : new LearnedHistory(model, settings.evictedKeysBytes());
      shards[i] =
          new Shard(
              settings, guarantees, addresses, journals, keys, totals, history, wakeBackground);
    }
  }

  public long hashOf(byte[] key, int keyBytes) {
    return keyHash.of(key, keyBytes);
  }

  /**
   * Loads what some keys will need into the processor's cache. One request after another would wait
   * for each of its cache misses in turn; loads in a tight loop wait together.
   *
   * @param residents scratch space
   * @return a sum to be stored somewhere, or the compiler would drop the loads
   */
  @SuppressWarnings("GuardedBy") // What it reads may be stale, and none of that is used.
  public long prefetch(long[] hashes, boolean[] readsValue, int[] residents, int count) {
    long sum = 0;
    for (int i = 0; i < count; i++) {
      sum += of(hashes[i]).index().touch(hashes[i]);
    }
    for (int i = 0; i < count; i++) {
      Index index = of(hashes[i]).index();
      int slot = index.find(hashes[i]);
      long address = slot == Index.NO_SLOT ? RecordAddresses.NONE : index.address(slot);
      residents[i] =
          RecordAddresses.isInDram(address) ? RecordAddresses.dramOffset(address) : NOT_IN_DRAM;
    }
    for (int i = 0; i < count; i++) {
      sum += residents[i] == NOT_IN_DRAM ? 0 : of(hashes[i]).dram().touchHead(residents[i]);
    }
    for (int i = 0; i < count; i++) {
      sum +=
          residents[i] == NOT_IN_DRAM || !readsValue[i]
              ? 0
              : of(hashes[i]).dram().touchValue(residents[i]);
    }
    return sum;
  }

  /** The sum of the size classes of a store's items. */
  public long classBytes() {
    return totals.classBytes();
  }

  /** The bytes of a store's records that are not on flash yet, with this much padding for each. */
  public long dirtyBytes(int paddingBytes) {
    return totals.dirtyBytes(paddingBytes);
  }

  public void addTo(EngineStats stats) {
    all().forEach(shard -> shard.addTo(stats));
  }

  @Override
  public void close() {
    all().forEach(Shard::close);
  }

  /**
   * Forgets every item. The ordered keys belong to all shards, so all are locked together, and a
   * racing write loses its item and its key, or neither. Nothing else holds two of these locks.
   */
  void clear() {
    lockAndClearFrom(0);
  }

  private void lockAndClearFrom(int first) {
    if (first == shards.length) {
      keys.clear();
      return;
    }
    synchronized (shards[first]) {
      lockAndClearFrom(first + 1);
      shards[first].clear();
    }
  }

  Shard of(long hash) {
    return shards[numberOf(hash)];
  }

  int numberOf(long hash) {
    return (int) (hash >>> 1 >>> (Long.SIZE - 1 - shardBits));
  }

  List<Shard> all() {
    return Arrays.asList(shards);
  }
}
