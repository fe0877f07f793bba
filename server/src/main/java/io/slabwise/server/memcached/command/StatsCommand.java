package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.Map;
import java.util.function.Supplier;

/** Describes the server as it is after the connection's earlier commands, at any length: stats. */
public final class StatsCommand extends PipelinedCommand {
  private final Supplier<Map<String, Object>> figures;
  private final String lastLine;

  /** The figures are asked for again if their text finds no room. */
  public StatsCommand(ByteQueue value, Supplier<Map<String, Object>> figures, String lastLine) {
    super(value);
    this.figures = figures;
    this.lastLine = lastLine;
  }

  @Override
  void start(Session session) {
    ReplyWriter out = pipeline.writerTo(value);
    figures.get().forEach((name, figure) -> format.figure(this, name, figure.toString(), out));
    out.flush();
    if (pipeline.hasRoom(this, value.bytes())) {
      pipeline.moveTo(this, CommandStage.DONE);
    } else {
      value.clear();
      pipeline.moveTo(this, CommandStage.WAITING);
    }
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    format.said(this, lastLine, out.value(value));
  }
}
