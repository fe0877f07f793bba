package io.slabwise.kvcache.session;

import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.session.Operation.Kind;
import io.slabwise.kvcache.shard.Shard;

/**
 * Finds a request's item, under its shard's lock. The index holds only tags, so it takes a look at
 * the record to know whose a slot is.
 */
final class Lookup {
  /** What a search came to. */
  enum Found {
    /** The key has no slot, and its tag is free to take. */
    NOTHING,
    ITEM,
    /** A cache's slot with this tag, whose key is not known. */
    UNSEEN,
    /** A cache's slot with this tag and another key. */
    STRANGER,
    EXPIRED,
    DAMAGED,
    UNREADABLE,
    NEEDS_FETCH,
    DEFERRED
  }

  /** The item, if one was found. */
  final RecordItem item = new RecordItem();

  private final Parts parts;
  private final Fetcher fetcher;
  private int slot;

  Lookup(Parts parts, Fetcher fetcher) {
    this.parts = parts;
    this.fetcher = fetcher;
  }

  /** Where the last search ended. */
  int slot() {
    return slot;
  }

  Found find(Shard shard, Operation operation) {
    Index index = shard.index();
    for (slot = index.find(operation.hash);
        slot != Index.NO_SLOT;
        slot = index.findAfter(operation.hash, slot)) {
      // A cache has at most one slot for a tag, and whoever writes that tag takes it.
      Found found =
          operation.kind == Kind.OVERWRITE && !parts.rules().store()
              ? Found.UNSEEN
              : look(shard, operation);
      if (found != Found.STRANGER || !parts.rules().store()) {
        return found;
      }
    }
    return Found.NOTHING;
  }

  private Found look(Shard shard, Operation operation) {
    long address = shard.index().address(slot);
    if (!Addresses.isInDram(address) && operation.isStranger(recordAt(address))) {
      return Found.STRANGER;
    }
    return switch (fetcher.show(shard, slot, operation.fetch, item)) {
      case INTACT -> identify(operation, address);
      case DAMAGED -> Found.DAMAGED;
      case UNREADABLE -> Found.UNREADABLE;
      case NONE ->
          admits(operation, Math.min(Addresses.bytes(address), parts.rules().maxItemBytes()))
              ? Found.NEEDS_FETCH
              : Found.DEFERRED;
    };
  }

  private Found identify(Operation operation, long address) {
    if (!item.hasKeyOf(operation.request())) {
      if (item.fromFlash()) {
        operation.addStranger(recordAt(address));
      }
      return Found.STRANGER;
    }
    if (RecordItem.hasCome(item.expirySeconds(), parts.clock())) {
      return Found.EXPIRED;
    }
    // The caller was asked before the fetch, but a compressed value can prove larger.
    boolean wasAdmitted = item.fromFlash() && item.valueBytes() <= Addresses.bytes(address);
    return wasAdmitted || admits(operation, item.valueBytes()) ? Found.ITEM : Found.DEFERRED;
  }

  /** Tells the record at a flash address from those of the slab's other generations. */
  private long recordAt(long address) {
    return address + parts.slabOf(address).seed();
  }

  private static boolean admits(Operation operation, int valueBytes) {
    return operation.kind == Kind.OVERWRITE || operation.request().admit(valueBytes);
  }
}
