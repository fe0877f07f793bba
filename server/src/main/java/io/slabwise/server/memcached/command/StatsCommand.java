package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.Map;
import java.util.function.Supplier;

/** Describes the server as it is after the connection's earlier commands, at any length: stats. */
public final class StatsCommand extends AdminCommand {
  private final Supplier<Map<String, Object>> figures;

  /** The figures are asked for again if their text finds no room. */
  public StatsCommand(ByteQueue value, Supplier<Map<String, Object>> figures, String lastLine) {
    super(value, lastLine);
    this.figures = figures;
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
}
