package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.Request;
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
    /** A slot that a write may take, though it has not seen the key there. */
    UNSEEN,
    /** A cache's slot with this tag and another key. */
    STRANGER,
    EXPIRED,
    OVERSIZED,
    DAMAGED,
    /** A store's damaged record, which a write may replace only if it was of the same key. */
    NEEDS_OWNER,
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
      return needsNoLook(shard, operation) ? Found.UNSEEN : findAmongRivals(shard, operation);
    }
    // A cache has at most one slot for a tag, and whoever writes that tag takes it.
    return operation.kind == Kind.OVERWRITE ? Found.UNSEEN : look(shard, operation);
  }

  /** A key that has a record owns the only slot of its tag, which spares an overwrite its read. */
  private boolean needsNoLook(Shard shard, Operation operation) {
    Request request = operation.request();
    return operation.kind == Kind.OVERWRITE
        && !Addresses.isInDram(shard.index().address(slot))
        && shard.index().findAfter(operation.hash, slot) == Index.NO_SLOT
        && parts.shards().keys().vouchesFor(request.key, request.keyBytes);
  }

  /** A damaged record counts only if the key has no intact one. */
  private Found findAmongRivals(Shard shard, Operation operation) {
    Found best = Found.NOTHING;
    int bestSlot = Index.NO_SLOT;
    for (; slot != Index.NO_SLOT; slot = shard.index().findAfter(operation.hash, slot)) {
      Found found = look(shard, operation);
      if (found == Found.UNSEEN || (found == Found.DAMAGED && best != Found.UNSEEN)) {
        best = found;
        bestSlot = slot;
      } else if (found != Found.STRANGER && found != Found.DAMAGED) {
        return found;
      }
    }
    slot = bestSlot;
    return best;
  }

  private Found look(Shard shard, Operation operation) {
    long address = shard.index().address(slot);
    Found before =
        Addresses.isInDram(address)
            ? null
            : operation.recall(Fetch.recordOf(address, parts.slabOf(address).seed()));
    if (before != null) {
      return before;
    }
    Found found =
        switch (fetcher.show(shard, slot, operation.fetch, item)) {
          case INTACT -> identify(operation, address);
          case DAMAGED -> operation.kind == Kind.OVERWRITE ? Found.NEEDS_OWNER : Found.DAMAGED;
          case OVERSIZED -> Found.OVERSIZED;
          case UNREADABLE -> Found.UNREADABLE;
          case NONE ->
              admits(operation, Math.min(Addresses.bytes(address), parts.rules().maxItemBytes()))
                  ? Found.NEEDS_FETCH
                  : Found.DEFERRED;
        };
    if ((found == Found.STRANGER || found == Found.DAMAGED) && !Addresses.isInDram(address)) {
      operation.remember(found);
    }
    return found;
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

  private static boolean admits(Operation operation, int valueBytes) {
    return operation.kind == Kind.OVERWRITE || operation.request().admit(valueBytes);
  }
}
