package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.Counter;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Changes an unsigned 64-bit counter that is stored as decimal text: incr, decr and ma. */
public final class Arithmetic extends KeyCommand {

  /** A decrement stops at 0, whereas an increment wraps around. */
  public boolean decrements;

  public long delta;

  /** The number that a created item starts with. */
  public long initial;

  /** The number afterwards, and how many digits it has. */
  public long number;

  public int digits;
  public boolean created;

  private final byte[] text = new byte[Decimal.MAX_DIGITS];
  private final Decimal decimal = new Decimal();

  Arithmetic(Workbench bench) {
    super(bench);
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    created = item == null && createExpirySeconds != UNSET;
    if (created) {
      draft.expirySeconds = expiryOfCreated();
      return writeNumber(initial, 0, draft);
    }
    if (item == null) {
      return refuse(Result.NOT_FOUND);
    }
    if (item.valueBytes() > 0 && casDiffers(item)) {
      return refuse(Result.EXISTS);
    }
    int start = item.valueStart();
    if (!decimal.readLoosely(item.buffer(), start, start + item.valueBytes(), false)) {
      return refuse(Result.NOT_A_NUMBER);
    }
    draft.flags = item.flags();
    draft.expirySeconds = newExpiryOr(item.expirySeconds());
    Action action = writeNumber(changed(decimal.value()), item.valueBytes(), draft);
    draft.marks = digits <= item.valueBytes() ? item.marks() : 0;
    return action;
  }

  @Override
  void reply(ReplyWriter out) {
    if (result == Result.NOT_FOUND) {
      bench.stats.count(decrements ? Counter.DECR_MISSES : Counter.INCR_MISSES);
    } else if (result == Result.OK && !created) {
      bench.stats.count(decrements ? Counter.DECR_HITS : Counter.INCR_HITS);
    }
    replies().counted(this, out);
  }

  @Override
  void recycle() {
    super.recycle();
    bench.arithmetics.give(this);
  }

  private long changed(long old) {
    if (!decrements) {
      return old + delta;
    }
    return Long.compareUnsigned(delta, old) > 0 ? 0 : old - delta;
  }

  /** As in memcached, a number that gets shorter is padded with spaces to the old length. */
  private Action writeNumber(long newNumber, int oldBytes, ItemDraft draft) {
    number = newNumber;
    digits = Decimal.write(number, text, 0);
    ByteBuffer padded = bench.draftBuffer().put(0, text, 0, digits);
    for (int at = digits; at < oldBytes; at++) {
      padded.put(at, (byte) ' ');
    }
    draft.head.set(padded, 0, Math.max(digits, oldBytes));
    draft.cas = newCas;
    return write(draft);
  }
}
