package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.Latency;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A command on one key. A parser fills in what is asked; {@link #decide} runs under the engine's
 * lock, perhaps more than once, and notes what the reply needs. Expiry times are Unix times.
 */
public abstract class KeyCommand extends Command {
  /** As an item's mark: it was invalidated, and is served only until someone refills it. */
  static final int STALE = 1;

  /** As an item's mark: one client has been told to refill it. */
  static final int CLAIMED = 2;

  /** As an expiry time: not asked for. */
  public static final long UNSET = -1;

  /** The expiry time that the item is to take. */
  public long newExpirySeconds = UNSET;

  /** If set, a missing item is created, with this expiry time. */
  public long createExpirySeconds = UNSET;

  /** Whether an item that was just created goes on to take the new expiry time. */
  public boolean touchesCreated;

  public boolean comparesCas;
  public long comparedCas;
  public long newCas = ItemDraft.NEW_CAS;

  /** The item's CAS value afterwards. */
  public long cas;

  /** The item's expiry time before and afterwards. */
  public long oldExpirySeconds;

  public long expirySeconds;

  /** The size of the item's value afterwards. */
  public int valueBytes;

  final Request request = new EngineRequest();
  private long startNanos;

  KeyCommand(Workbench bench) {
    super(bench);
  }

  public final byte[] key() {
    return request.key;
  }

  public final int keyBytes() {
    return request.keyBytes;
  }

  public final void setKey(ByteBuffer source, int start, int bytes) {
    source.get(start, request.key, 0, bytes);
    request.keyBytes = bytes;
  }

  /** Requires a CAS value, where 0 stands for any. */
  public final void compareUnlessZero(long required) {
    comparesCas = required != 0;
    comparedCas = required;
  }

  abstract Action decide(@Nullable ItemView item, ItemDraft draft);

  boolean admit(int valueBytesAtMost) {
    return true;
  }

  void complete(Outcome outcome) {
    result = result.unless(outcome);
    if (startNanos != 0) {
      bench.stats.time(latency(), System.nanoTime() - startNanos);
    }
    become(State.DONE);
  }

  Latency latency() {
    return Latency.WRITE;
  }

  @Override
  Order order() {
    return Order.WRITE;
  }

  @Override
  void start() {
    bench.session.update(request);
  }

  @Override
  void recycle() {
    super.recycle();
    newExpirySeconds = UNSET;
    createExpirySeconds = UNSET;
    touchesCreated = false;
    comparesCas = false;
    newCas = ItemDraft.NEW_CAS;
    cas = 0;
  }

  /**
   * Tells the engine what is coming, and starts the clock if this is one of those that are timed.
   */
  final void announce() {
    bench.session.expect(request, order() != Order.WRITE);
    startNanos = bench.takesSample() ? System.nanoTime() : 0;
  }

  final boolean hasKeyOf(KeyCommand other) {
    return Arrays.equals(key(), 0, keyBytes(), other.key(), 0, other.keyBytes());
  }

  final boolean casDiffers(ItemView item) {
    return comparesCas && comparedCas != item.cas();
  }

  final long newExpiryOr(long otherwiseSeconds) {
    return newExpirySeconds == UNSET ? otherwiseSeconds : newExpirySeconds;
  }

  final long expiryOfCreated() {
    return touchesCreated ? newExpirySeconds : createExpirySeconds;
  }

  /** Ends a decision with nothing changed. */
  final Action refuse(Result why) {
    result = why;
    return Action.PEEK;
  }

  /** Ends a decision by storing the draft. */
  final Action write(ItemDraft draft) {
    result = Result.OK;
    expirySeconds = draft.expirySeconds;
    valueBytes = draft.valueBytes();
    return Action.WRITE;
  }

  private final class EngineRequest extends Request {
    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      oldExpirySeconds = current == null ? 0 : current.expirySeconds();
      return KeyCommand.this.decide(current, draft);
    }

    @Override
    public boolean admit(int valueBytesAtMost) {
      return KeyCommand.this.admit(valueBytesAtMost);
    }

    @Override
    public void written(long writtenCas) {
      cas = writtenCas;
    }

    @Override
    public void applied() {
      if (order() == Order.WRITE) {
        value.clear();
        become(State.APPLIED);
      }
    }

    @Override
    public void complete(Outcome outcome) {
      KeyCommand.this.complete(outcome);
    }
  }
}
