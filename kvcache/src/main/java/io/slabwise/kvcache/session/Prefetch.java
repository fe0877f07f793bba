package io.slabwise.kvcache.session;

import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Shards;

/**
 * Brings what a batch of keys will need into the processor's cache. One request after another would
 * wait for each of its misses in turn; loads in a tight loop wait together. It takes no lock, so
 * what it reads may be stale, and none of that is used.
 */
final class Prefetch {
  private static final int MAX_KEYS = 32;
  private static final int NOWHERE = -1;

  private final Shards shards;
  private final boolean[] readsValue = new boolean[MAX_KEYS];
  private final long[] hashes = new long[MAX_KEYS];
  private final int[] residents = new int[MAX_KEYS];
  private int keys;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long loaded;

  Prefetch(Shards shards) {
    this.shards = shards;
  }

  void add(long hash, boolean reads) {
    if (keys == MAX_KEYS) {
      run();
    }
    readsValue[keys] = reads;
    hashes[keys++] = hash;
  }

  void run() {
    // A lone key has nothing to overlap with.
    if (keys > 1) {
      load();
    }
    keys = 0;
  }

  private void load() {
    long sum = 0;
    for (int i = 0; i < keys; i++) {
      sum += shards.of(hashes[i]).index().touch(hashes[i]);
    }
    for (int i = 0; i < keys; i++) {
      Index index = shards.of(hashes[i]).index();
      int slot = index.find(hashes[i]);
      long address = slot == Index.NO_SLOT ? Addresses.NONE : index.address(slot);
      residents[i] = Addresses.isInDram(address) ? Addresses.dramOffset(address) : NOWHERE;
    }
    for (int i = 0; i < keys; i++) {
      Shard shard = shards.of(hashes[i]);
      sum += residents[i] == NOWHERE ? 0 : shard.dram().touchHead(residents[i]);
    }
    for (int i = 0; i < keys; i++) {
      Shard shard = shards.of(hashes[i]);
      sum += residents[i] == NOWHERE || !readsValue[i] ? 0 : shard.dram().touchValue(residents[i]);
    }
    loaded = sum;
  }
}
