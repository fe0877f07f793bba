package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;

/** A reply that needs nothing from the engine, such as an error, in its place among the others. */
public final class FixedReplyCommand extends PipelinedCommand {
  public String text = "";

  FixedReplyCommand(ByteQueue value) {
    super(value);
  }

  @Override
  AllowedOverlap overlap() {
    return AllowedOverlap.FREE;
  }

  @Override
  void start(Session session) {
    pipeline.moveTo(this, CommandStage.DONE);
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    format.said(this, text, out);
  }
}
