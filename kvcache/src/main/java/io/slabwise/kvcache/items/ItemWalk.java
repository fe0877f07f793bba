package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.RecordLayout;
import java.time.InstantSource;
import java.util.List;
import java.util.function.Consumer;

/** One step of a walk over all items, slot by slot. A cursor is a shard and a slot in it. */
public final class ItemWalk {
  private static final int MAX_ITEMS = 32;
  private static final int MAX_SLOTS = 8192;

  private final List<Shard> shards;
  private final InstantSource clock;
  private final Consumer<RecordFetch> reader;
  private final ItemVisitor visitor;
  private final RecordFetch fetch = new RecordFetch(this::step);
  private final ItemView item = new ItemView();
  private final int shardNumber;
  private int slot;
  private int itemsLeft = MAX_ITEMS;
  private int slotsLeft = MAX_SLOTS;

  public ItemWalk(
      Shards shards,
      InstantSource clock,
      Consumer<RecordFetch> reader,
      long cursor,
      ItemVisitor visitor) {
    this.shards = shards.all();
    this.clock = clock;
    this.reader = reader;
    this.visitor = visitor;
    shardNumber = (int) (cursor >>> Integer.SIZE);
    slot = (int) cursor;
  }

  public void step() {
    Shard shard = shards.get(shardNumber);
    boolean needsRead = false;
    boolean shardDone;
    synchronized (shard) {
      while (slot < shard.index().slotsEnd() && itemsLeft > 0 && slotsLeft-- > 0 && !needsRead) {
        needsRead = !visit(shard);
        slot += needsRead ? 0 : Index.ENTRY_BYTES;
      }
      shardDone = slot >= shard.index().slotsEnd();
    }
    if (needsRead) {
      reader.accept(fetch);
    } else if (!shardDone) {
      visitor.paused(((long) shardNumber << Integer.SIZE) | slot);
    } else {
      visitor.paused(
          shardNumber + 1 < shards.size() ? (shardNumber + 1L) << Integer.SIZE : ItemVisitor.END);
    }
  }

  /** Returns false if the slot's record must be read first. */
  @GuardedBy("shard")
  private boolean visit(Shard shard) {
    if (shard.index().address(slot) == RecordAddresses.NONE) {
      return true;
    }
    LookupResult found = shard.show(slot, fetch, item);
    if (found == LookupResult.ITEM) {
      itemsLeft--;
      if (!RecordLayout.isPast(item.expirySeconds(), clock)) {
        item.showTo(visitor);
      }
    }
    return found != LookupResult.NEEDS_READ;
  }
}
