package io.slabwise.kvcache.items;

import io.slabwise.kvcache.flash.RecordAddresses;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;

/** Puts the records that a start finds on flash into the empty index, before any request runs. */
public final class IndexLoader {
  /** What became of a record. */
  public enum LoadResult {
    ADDED,
    /** Another record has its tag. It was added beside that one only if asked. */
    TAG_TAKEN,
    INDEX_FULL
  }

  private final Shards shards;
  private long items;

  public IndexLoader(Shards shards) {
    this.shards = shards;
  }

  public long items() {
    return items;
  }

  public LoadResult add(long hash, long address, boolean evenIfTagTaken) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      boolean tagTaken = shard.index().find(hash) != Index.NO_SLOT;
      if (!tagTaken || evenIfTagTaken) {
        if (!shard.index().restore(hash, address)) {
          return LoadResult.INDEX_FULL;
        }
        shard.count(1, RecordAddresses.bytes(address));
        items++;
      }
      return tagTaken ? LoadResult.TAG_TAKEN : LoadResult.ADDED;
    }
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
      items--;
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
}
