package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.items.ParallelInserter.ObstacleListener;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;

/** What a start does to the index, before any request runs. */
public final class IndexLoader {
  private final Shards shards;
  private final int cores;

  public IndexLoader(Shards shards, int cores) {
    this.shards = shards;
    this.cores = cores;
  }

  public long items() {
    return stat(Stat.CURR_ITEMS);
  }

  public ParallelInserter newInserter(boolean mayEvict, ObstacleListener listener) {
    return new ParallelInserter(shards, stat(Stat.INDEX_CAPACITY), cores, mayEvict, listener);
  }

  /** The addresses of all records with this hash's tag. */
  public List<Long> addressesOfTag(long hash) {
    var found = new ArrayList<Long>();
    Shard shard = shards.of(hash);
    synchronized (shard) {
      Index index = shard.index();
      for (int slot = index.find(hash); slot != Index.NO_SLOT; slot = index.findAfter(hash, slot)) {
        found.add(index.address(slot));
      }
    }
    return found;
  }

  /** Takes a record out again, and writes its tombstone. */
  public void remove(long hash, long address) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      shard.remove(shard.slotOf(hash, address));
    }
  }

  /** Whether the key's hash leads to the record at this address. */
  public boolean isAt(byte[] key, int keyBytes, long address) {
    return addressesOfTag(shards.hashOf(key, keyBytes)).contains(address);
  }

  public void forEachAddress(LongConsumer action) {
    for (Shard shard : shards.all()) {
      synchronized (shard) {
        for (int slot = 0; slot < shard.index().slotsEnd(); slot += Index.ENTRY_BYTES) {
          if (shard.index().address(slot) != RecordAddresses.NONE) {
            action.accept(shard.index().address(slot));
          }
        }
      }
    }
  }

  /** Sizes each DRAM tier to what the index and the ordered keys have left. */
  public void finish() {
    for (Shard shard : shards.all()) {
      synchronized (shard) {
        shard.shareMemory();
      }
    }
  }

  private long stat(Stat stat) {
    var stats = new EngineStats();
    shards.addTo(stats);
    return stats.get(stat);
  }
}
