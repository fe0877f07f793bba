package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Shard;
import java.util.List;

/** One step of a walk over all items, slot by slot. A cursor is a shard and a slot in it. */
final class Walk {
  private static final int MAX_ITEMS = 32;
  private static final int MAX_SLOTS = 8192;

  private final Parts parts;
  private final Fetcher fetcher;
  private final ItemVisitor visitor;
  private final Fetch fetch;
  private final RecordItem item = new RecordItem();
  private final int shardNumber;
  private int slot;
  private int itemsLeft = MAX_ITEMS;
  private int slotsLeft = MAX_SLOTS;

  Walk(Parts parts, Fetcher fetcher, long cursor, ItemVisitor visitor) {
    this.parts = parts;
    this.fetcher = fetcher;
    this.visitor = visitor;
    fetch = new Fetch(this::step);
    shardNumber = (int) (cursor >>> Integer.SIZE);
    slot = (int) cursor;
  }

  void step() {
    List<Shard> shards = parts.shards().all();
    Shard shard = shards.get(shardNumber);
    boolean needsFetch = false;
    boolean shardDone;
    synchronized (shard) {
      while (slot < shard.index().bytes() && itemsLeft > 0 && slotsLeft-- > 0 && !needsFetch) {
        needsFetch = !visit(shard);
        slot += needsFetch ? 0 : Index.ENTRY_BYTES;
      }
      shardDone = slot >= shard.index().bytes();
    }
    if (needsFetch) {
      fetcher.start(fetch);
      return;
    }
    if (!shardDone) {
      visitor.paused(((long) shardNumber << Integer.SIZE) | slot);
    } else {
      visitor.paused(
          shardNumber + 1 < shards.size() ? (shardNumber + 1L) << Integer.SIZE : ItemVisitor.END);
    }
  }

  /** Returns false if the slot's record must be fetched first. */
  private boolean visit(Shard shard) {
    if (shard.index().address(slot) == Addresses.NONE) {
      return true;
    }
    Fetch.Result result = fetcher.show(shard, slot, fetch, item);
    if (result == Fetch.Result.INTACT) {
      itemsLeft--;
      if (!RecordItem.hasCome(item.expirySeconds(), parts.clock())) {
        visitor.visit(item.key, item.keyBytes, item);
      }
    }
    return result != Fetch.Result.NONE;
  }
}
