package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.LatencyCategory;
import io.slabwise.server.transport.buffer.ByteQueue;
import org.jspecify.annotations.Nullable;

/** A command whose purpose is to change an item. Subclasses decide how. */
abstract class WriteCommand extends KeyCommand {
  WriteCommand(ByteQueue value) {
    super(value);
  }

  /** As {@link Request#decide}: it runs under the engine's lock, perhaps more than once. */
  abstract Action decide(@Nullable ItemView item, ItemDraft draft);

  @Override
  final AllowedOverlap overlap() {
    return AllowedOverlap.WRITE;
  }

  @Override
  void start(Session session) {
    session.update(request);
  }

  final boolean casDiffers(ItemView item) {
    return comparesCas && comparedCas != item.cas();
  }

  final long newExpiryOr(long otherwiseSeconds) {
    return newExpirySeconds == UNSET ? otherwiseSeconds : newExpirySeconds;
  }

  @Override
  final Request newRequest() {
    return new Request() {
      @Override
      public Action decide(@Nullable ItemView item, ItemDraft draft) {
        oldExpirySeconds = item == null ? 0 : item.expirySeconds();
        return WriteCommand.this.decide(item, draft);
      }

      @Override
      public void written(long writtenCas) {
        cas = writtenCas;
      }

      @Override
      public void applied() {
        value.clear();
        pipeline.moveTo(WriteCommand.this, CommandStage.APPLIED);
      }

      @Override
      public void complete(Outcome outcome) {
        pipeline.finish(WriteCommand.this, outcome, LatencyCategory.WRITE);
      }
    };
  }
}
