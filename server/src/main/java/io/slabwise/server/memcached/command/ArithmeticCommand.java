package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Changes an unsigned 64-bit counter that is stored as decimal text: incr, decr and ma. */
public final class ArithmeticCommand extends WriteCommand {
  /** A decrement stops at 0, whereas an increment wraps around. */
  public boolean decrements;

  public long delta;

  /** The number that a created item starts with. */
  public long initial;

  /** The number afterwards, and how many digits it has. */
  public long number;

  public int digits;
  public boolean created;

  private final byte[] text = new byte[DecimalCodec.MAX_DIGITS];
  private final DecimalCodec decimal = new DecimalCodec();
  private final ByteBuffer scratch;

  ArithmeticCommand(ByteQueue value, ByteBuffer scratch) {
    super(value);
    this.scratch = scratch;
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    created = item == null && createExpirySeconds != UNSET;
    if (created) {
      draft.expirySeconds = touchesCreated ? newExpirySeconds : createExpirySeconds;
      return writeNumber(initial, 0, draft);
    }
    if (item == null) {
      return refuse(CommandStatus.NOT_FOUND);
    }
    if (item.valueBytes() > 0 && casDiffers(item)) {
      return refuse(CommandStatus.EXISTS);
    }
    int start = item.valueStart();
    if (!decimal.readLoosely(item.buffer(), start, start + item.valueBytes(), false)) {
      return refuse(CommandStatus.NOT_A_NUMBER);
    }
    draft.flags = item.flags();
    draft.expirySeconds = newExpiryOr(item.expirySeconds());
    Action action = writeNumber(changed(decimal.value()), item.valueBytes(), draft);
    draft.marks = digits <= item.valueBytes() ? item.marks() : 0;
    return action;
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    if (status == CommandStatus.NOT_FOUND) {
      stats.count(decrements ? ServerCounter.DECR_MISSES : ServerCounter.INCR_MISSES);
    } else if (status == CommandStatus.OK && !created) {
      stats.count(decrements ? ServerCounter.DECR_HITS : ServerCounter.INCR_HITS);
    }
    format.counted(this, out);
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
    digits = DecimalCodec.write(number, text, 0);
    ByteBuffer padded = scratch.put(0, text, 0, digits);
    for (int at = digits; at < oldBytes; at++) {
      padded.put(at, (byte) ' ');
    }
    draft.head.set(padded, 0, Math.max(digits, oldBytes));
    draft.cas = newCas;
    return write(draft);
  }
}
