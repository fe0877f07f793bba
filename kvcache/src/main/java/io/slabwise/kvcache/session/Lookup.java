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
    slot = shard.index().find(operation.hash);
    if (slot == Index.NO_SLOT) {
      return Found.NOTHING;
    }
    if (parts.rules().store()) {
      return findAmongRivals(shard, operation);
    }
    // A cache has at most one slot for a tag, and whoever writes that tag takes it.
    return operation.kind == Kind.OVERWRITE ? Found.UNSEEN : look(shard, operation);
  }

  /** A damaged record is taken for the key's only if no intact one is. */
  private Found findAmongRivals(Shard shard, Operation operation) {
    int damaged = Index.NO_SLOT;
    for (; slot != Index.NO_SLOT; slot = shard.index().findAfter(operation.hash, slot)) {
      Found found = look(shard, operation);
      if (found == Found.DAMAGED) {
        damaged = slot;
      } else if (found != Found.STRANGER) {
        return found;
      }
    }
    slot = damaged;
    return damaged == Index.NO_SLOT ? Found.NOTHING : Found.DAMAGED;
  }

  private Found look(Shard shard, Operation operation) {
    long address = shard.index().address(slot);
    Found before = Addresses.isInDram(address) ? null : operation.recall(recordAt(address));
    if (before != null) {
      return before;
    }
    Found found =
        switch (fetcher.show(shard, slot, operation.fetch, item)) {
          case INTACT -> identify(operation, address);
          case DAMAGED -> sparesRival(shard, operation) ? Found.STRANGER : Found.DAMAGED;
          case UNREADABLE -> Found.UNREADABLE;
          case NONE ->
              admits(operation, Math.min(Addresses.bytes(address), parts.rules().maxItemBytes()))
                  ? Found.NEEDS_FETCH
                  : Found.DEFERRED;
        };
    if ((found == Found.STRANGER || found == Found.DAMAGED) && !Addresses.isInDram(address)) {
      operation.remember(recordAt(address), found);
    }
    return found;
  }

  /**
   * Whether a write should leave a damaged record alone, as it still shows another key that belongs
   * in this slot. Damaged bytes prove nothing, so a read gets its error all the same.
   */
  private boolean sparesRival(Shard shard, Operation operation) {
    return operation.kind == Kind.OVERWRITE
        && fetcher.showKey(operation.fetch, item)
        && !item.hasKeyOf(operation.request())
        && shard.index().matches(parts.hash().of(item.key, item.keyBytes), slot);
  }

  private Found identify(Operation operation, long address) {
    if (!item.hasKeyOf(operation.request())) {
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
