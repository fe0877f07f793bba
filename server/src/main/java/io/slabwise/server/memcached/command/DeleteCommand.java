package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import org.jspecify.annotations.Nullable;

/** Deletes an item, or only empties or invalidates it: delete and md. */
public final class DeleteCommand extends WriteCommand {
  /** The item stays, marked as stale and waiting for a client to claim its refill. */
  public boolean invalidates;

  /** An item stays, with no value and with these flags. */
  public boolean empties;

  public int flags;

  DeleteCommand(ByteQueue value) {
    super(value);
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    if (item == null || casDiffers(item)) {
      return refuse(item == null ? CommandStatus.NOT_FOUND : CommandStatus.EXISTS);
    }
    if (!invalidates && !empties) {
      status = CommandStatus.OK;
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
  void reply(ReplyWriter out, WorkerStats stats) {
    if (status != CommandStatus.OK) {
      stats.count(ServerCounter.DELETE_MISSES);
    } else if (!invalidates) {
      stats.count(ServerCounter.DELETE_HITS);
    }
    format.removed(this, out);
  }

  @Override
  void reset() {
    super.reset();
    invalidates = false;
    empties = false;
    flags = 0;
  }
}
