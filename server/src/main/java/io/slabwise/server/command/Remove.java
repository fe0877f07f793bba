package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.Counter;
import org.jspecify.annotations.Nullable;

/** Deletes an item, or only empties or invalidates it: delete and md. */
public final class Remove extends KeyCommand {
  /** The item stays, marked as stale and waiting for a client to claim its refill. */
  public boolean invalidates;

  /** An item stays, with no value and with these flags. */
  public boolean empties;

  public int flags;

  Remove(Workbench bench) {
    super(bench);
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    if (item == null || casDiffers(item)) {
      return refuse(item == null ? Result.NOT_FOUND : Result.EXISTS);
    }
    if (!invalidates && !empties) {
      result = Result.OK;
      return Action.DELETE;
    }
    if (empties) {
      draft.flags = flags;
    } else {
      draft.copyOf(item);
    }
    draft.expirySeconds = newExpiryOr(draft.expirySeconds);
    draft.marks = invalidates ? STALE : 0;
    draft.cas = invalidates || newCas != ItemDraft.NEW_CAS ? newCas : item.cas();
    return write(draft);
  }

  @Override
  void reply(ReplyWriter out) {
    if (result != Result.OK) {
      bench.stats.count(Counter.DELETE_MISSES);
    } else if (!invalidates) {
      bench.stats.count(Counter.DELETE_HITS);
    }
    replies().removed(this, out);
  }

  @Override
  void recycle() {
    super.recycle();
    invalidates = false;
    empties = false;
    flags = 0;
    bench.removes.give(this);
  }
}
