package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.function.Consumer;

/** Describes the server as it is after the connection's earlier commands, at any length: stats. */
public final class StatsCommand extends PipelinedCommand {
  private final Consumer<ReplyWriter> author;

  /** The author may be called again if its text finds no room. */
  public StatsCommand(ByteQueue value, Consumer<ReplyWriter> author) {
    super(value);
    this.author = author;
  }

  @Override
  AllowedOverlap overlap() {
    return AllowedOverlap.ALONE;
  }

  @Override
  void start(Session session) {
    ReplyWriter out = pipeline().writerTo(value);
    author.accept(out);
    out.flush();
    if (pipeline().hasRoom(this, value.bytes())) {
      pipeline().moveTo(this, CommandStage.DONE);
    } else {
      value.clear();
      pipeline().moveTo(this, CommandStage.WAITING);
    }
  }

  @Override
  void reply(ReplyFormat format, ReplyWriter out, WorkerStats stats) {
    out.value(value);
  }
}
