package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.transport.buffer.BufferPool;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.Iterator;
import java.util.Map;

/** Describes the server as it is after the connection's earlier commands, at any length: stats. */
public final class StatsCommand extends AdminCommand {
  /** About what one step writes. So little is allowed even when buffer memory is scarce. */
  private static final int STEP_BYTES = BufferPool.SMALL_BYTES;

  private final Iterator<Map<String, Object>> parts;

  /** Each part of the figures is asked for only when it is about to be written. */
  public StatsCommand(ByteQueue value, Iterator<Map<String, Object>> parts, String lastLine) {
    super(value, lastLine);
    this.parts = parts;
  }

  @Override
  void start(Session session) {
    if (!pipeline.takeSlowStep(this, STEP_BYTES)) {
      pipeline.moveTo(this, CommandStage.WAITING);
      return;
    }
    while (value.bytes() < STEP_BYTES && parts.hasNext()) {
      ReplyWriter out = pipeline.writerTo(value);
      parts.next().forEach((name, figure) -> format.figure(this, name, figure.toString(), out));
      out.flush();
    }
    pipeline.sendPart(value);
    pipeline.moveTo(this, parts.hasNext() ? CommandStage.WAITING : CommandStage.DONE);
  }
}
