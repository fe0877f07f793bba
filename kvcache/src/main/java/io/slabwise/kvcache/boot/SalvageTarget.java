package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.format.KeyText;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The new cache or store of a salvage. It takes records in batches, and drives the loop. */
final class SalvageTarget implements AutoCloseable {
  private static final int BATCH_BYTES = 4 * MIB;
  private static final int BATCH_REQUESTS = 8192;

  private final IoLoop loop;
  private final Session session;
  private final Memory batch;
  private int usedBytes;
  private int requests;
  private int unanswered;
  private Outcome worst = Outcome.DONE;

  SalvageTarget(Engine engine, IoLoop loop) {
    this.loop = loop;
    session = engine.openSession(loop);
    batch = Memory.allocate(BATCH_BYTES + engine.settings().maxRecordBytes());
  }

  /** Writes a plain record, unless its key has one with the same CAS value or a higher. */
  void putIfNewer(ByteBuffer in, int at, long expirySeconds) {
    int valueBytes = RecordLayout.valueBytes(in, at);
    awaitRoom();
    int start = usedBytes;
    batch.buffer().put(start, in, RecordLayout.valueStart(in, at), valueBytes);
    usedBytes += valueBytes;
    long cas = RecordLayout.cas(in, at);
    int flags = RecordLayout.flags(in, at);
    int marks = RecordLayout.marks(in, at);
    update(
        in,
        at,
        (current, draft) -> {
          draft.head.set(batch.buffer(), start, valueBytes);
          draft.cas = cas;
          draft.flags = flags;
          draft.marks = marks;
          draft.expirySeconds = expirySeconds;
          return current == null || Long.compareUnsigned(current.cas(), cas) < 0
              ? Action.WRITE
              : Action.PEEK;
        });
  }

  /**
   * Removes the item of a record's key; with {@code onlyIfOlder}, only one of a lower CAS value.
   */
  void remove(ByteBuffer in, int at, boolean onlyIfOlder) {
    long cas = RecordLayout.cas(in, at);
    awaitRoom();
    update(
        in,
        at,
        (current, draft) ->
            current != null && (!onlyIfOlder || Long.compareUnsigned(current.cas(), cas) < 0)
                ? Action.DELETE
                : Action.PEEK);
  }

  void orderFlush(long atSeconds) {
    unanswered++;
    session.flushAll(atSeconds, this::noteAnswer);
  }

  /** Shows the key of every item, as {@link KeyText} has it. Returns how many there are. */
  long listKeys(Consumer<String> to) {
    var lister = new KeyLister();
    long count = 0;
    while (lister.cursor != ItemVisitor.END) {
      unanswered++;
      session.walk(lister.cursor, lister);
      awaitAnswers();
      lister.keys.forEach(to);
      count += lister.keys.size();
      lister.keys.clear();
    }
    return count;
  }

  void awaitAnswers() {
    loop.runUntil(() -> unanswered == 0);
    usedBytes = 0;
    requests = 0;
    if (worst != Outcome.DONE) {
      throw new DeviceException(
          worst == Outcome.NO_SPACE
              ? "the new file does not hold all the items; give a larger --size, on a disk that has room"
              : "the new file cannot be written; put it on another disk");
    }
  }

  @Override
  public void close() {
    session.close();
    batch.close();
  }

  private void awaitRoom() {
    if (usedBytes >= BATCH_BYTES || requests == BATCH_REQUESTS) {
      awaitAnswers();
    }
  }

  private void update(ByteBuffer in, int at, SalvageDecision decision) {
    byte[] key = new byte[RecordLayout.keyBytes(in, at)];
    RecordLayout.copyKey(in, at, key);
    requests++;
    unanswered++;
    session.update(new SalvageRequest(key, decision));
  }

  private void noteAnswer(Outcome outcome) {
    worst = outcome == Outcome.DONE ? worst : outcome;
    unanswered--;
  }

  private interface SalvageDecision {
    Action decide(@Nullable ItemView current, ItemDraft draft);
  }

  private final class SalvageRequest extends Request {
    private final SalvageDecision decision;

    SalvageRequest(byte[] key, SalvageDecision decision) {
      super(key);
      this.decision = decision;
    }

    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      return decision.decide(current, draft);
    }

    @Override
    public void complete(Outcome outcome) {
      noteAnswer(outcome);
    }
  }

  private final class KeyLister implements ItemVisitor {
    private final List<String> keys = new ArrayList<>();
    private long cursor;

    @Override
    public void visit(byte[] key, int keyBytes, ItemView item) {
      keys.add(KeyText.of(key, keyBytes));
    }

    @Override
    public void paused(long nextCursor) {
      cursor = nextCursor;
      unanswered--;
    }
  }
}
