package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;

/** Drops every item, now or later: flush_all. */
public final class FlushCommand extends PipelinedCommand {
  private final long atSeconds;
  private final String successText;

  /** Takes a Unix time; one that has passed means now. */
  public FlushCommand(ByteQueue value, long atSeconds, String successText) {
    super(value);
    this.successText = successText;
    this.atSeconds = atSeconds;
  }

  @Override
  void start(Session session) {
    session.flushAll(
        atSeconds,
        outcome -> {
          status = CommandStatus.of(outcome);
          pipeline.moveTo(this, CommandStage.DONE);
        });
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    format.said(this, successText, out);
  }
}
