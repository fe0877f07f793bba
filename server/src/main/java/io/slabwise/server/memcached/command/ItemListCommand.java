package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.transport.buffer.ByteQueue;

/** Lists every item, a few at a time and no faster than the client reads: lru_crawler's dumps. */
public final class ItemListCommand extends AdminCommand implements ItemVisitor {
  /** Writes one item's line. */
  public interface ItemLineWriter {
    void write(byte[] key, int keyBytes, ItemView item, ReplyWriter out);
  }

  /** About what one step of the walk writes. */
  private static final int STEP_BYTES = 64 << 10;

  private final ItemLineWriter lineWriter;
  private long cursor;

  public ItemListCommand(ByteQueue value, ItemLineWriter lineWriter, String lastLine) {
    super(value, lastLine);
    this.lineWriter = lineWriter;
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
    if (pipeline.takeSlowStep(this, STEP_BYTES)) {
      session.walk(cursor, this);
    } else {
      pipeline.moveTo(this, CommandStage.WAITING);
    }
  }
}
