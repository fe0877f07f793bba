package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;

/** Lists every item, a few at a time and no faster than the client reads: lru_crawler's dumps. */
public final class ItemListCommand extends PipelinedCommand implements ItemVisitor {
  /** Writes one item's line. */
  public interface ItemLineWriter {
    void write(byte[] key, int keyBytes, ItemView item, ReplyWriter out);
  }

  /** About what one step of the walk writes. */
  private static final int STEP_BYTES = 64 << 10;

  private final ItemLineWriter lineWriter;
  private final String lastLine;
  private long cursor;

  public ItemListCommand(ByteQueue value, ItemLineWriter lineWriter, String lastLine) {
    super(value);
    this.lineWriter = lineWriter;
    this.lastLine = lastLine;
  }

  @Override
  public void visit(byte[] key, int keyBytes, ItemView item) {
    ReplyWriter out = pipeline.writerTo(value);
    lineWriter.write(key, keyBytes, item, out);
    out.flush();
  }

  @Override
  public void paused(long nextCursor) {
    cursor = nextCursor;
    pipeline.sendPart(value);
    pipeline.moveTo(this, cursor == END ? CommandStage.DONE : CommandStage.WAITING);
  }

  @Override
  void start(Session session) {
    if (pipeline.hasRoom(this, STEP_BYTES)) {
      session.walk(cursor, this);
    } else {
      pipeline.moveTo(this, CommandStage.WAITING);
    }
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    out.put(lastLine).endLine();
  }
}
