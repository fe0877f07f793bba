package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.transport.buffer.ByteQueue;

/** Drops every item, now or later: flush_all. */
public final class FlushCommand extends AdminCommand {
  private final long atSeconds;

  /** Takes a Unix time; one that has passed means now. */
  public FlushCommand(ByteQueue value, long atSeconds, String lastLine) {
    super(value, lastLine);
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
}
