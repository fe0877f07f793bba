package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;

/** Lists every item, a few at a time and no faster than the client reads: lru_crawler's dumps. */
public final class Dump extends Command implements ItemVisitor {
  /** Writes one item's line. */
  public interface Format {
    void write(byte[] key, int keyBytes, ItemView item, ReplyWriter out);
  }

  /** About what one step of the walk writes. */
  private static final int STEP_BYTES = 64 << 10;

  private final Format format;
  private final String lastLine;
  private long cursor;

  public Dump(Workbench bench, Format format, String lastLine) {
    super(bench);
    this.format = format;
    this.lastLine = lastLine;
  }

  @Override
  public void visit(byte[] key, int keyBytes, ItemView item) {
    ReplyWriter out = bench.writer.to(value);
    format.write(key, keyBytes, item, out);
    out.flush();
  }

  @Override
  public void paused(long nextCursor) {
    cursor = nextCursor;
    pipeline().output().takeAll(value);
    become(cursor == END ? State.DONE : State.WAITING);
    pipeline().wake();
  }

  @Override
  Order order() {
    return Order.ALONE;
  }

  @Override
  void start() {
    if (pipeline().hasRoom(this, STEP_BYTES)) {
      bench.session.walk(cursor, this);
    } else {
      become(State.WAITING);
    }
  }

  @Override
  void reply(ReplyWriter out) {
    out.put(lastLine).endLine();
  }
}
