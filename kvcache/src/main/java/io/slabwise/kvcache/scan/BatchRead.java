package io.slabwise.kvcache.scan;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reads many keys on one session, a batch at a time, so that the device gets them together. */
public abstract class BatchRead<T> {
  public static final int BATCH_KEYS = 256;

  /** Makes a lasting copy of an item, under its shard's lock. */
  @FunctionalInterface
  public interface ItemCopier<T> {
    T copy(byte[] key, ItemView item);
  }

  private final ItemCopier<T> copier;
  private final boolean isScan;
  private final List<T> found = new ArrayList<>();
  private final List<KeyRead> batch = new ArrayList<>();
  private Runnable afterBatch = () -> {};
  private Outcome outcome = Outcome.DONE;
  private int unanswered;

  BatchRead(ItemCopier<T> copier, boolean isScan) {
    this.isScan = isScan;
    this.copier = copier;
  }

  public static <T> BatchRead<T> of(List<byte[]> keys, ItemCopier<T> copier) {
    return new BatchRead<>(copier, false) {
      private int next;

      @Override
      protected List<byte[]> nextKeys(int most) {
        int first = next;
        next += Math.min(most, keys.size() - first);
        return keys.subList(first, next);
      }
    };
  }

  /** The items that were there, in the order of their keys. */
  public List<T> found() {
    return found;
  }

  /** {@code done} runs on the session's thread, perhaps inside this call. */
  public void start(Session session, Consumer<Outcome> done) {
    afterBatch = () -> readOn(session, done);
    readOn(session, done);
  }

  /** None once there are no more. */
  protected abstract List<byte[]> nextKeys(int most);

  private void readOn(Session session, Consumer<Outcome> done) {
    do {
      for (KeyRead read : batch) {
        if (read.copy != null) {
          found.add(read.copy);
        }
      }
      batch.clear();
      List<byte[]> keys = outcome == Outcome.DONE ? nextKeys(BATCH_KEYS) : List.of();
      if (keys.isEmpty()) {
        done.accept(outcome);
        return;
      }
      // One more, so that a batch that DRAM answers goes round this loop and not down the stack.
      unanswered = keys.size() + 1;
      keys.forEach(key -> batch.add(new KeyRead(key)));
      session.readAll(batch, isScan);
    } while (--unanswered == 0);
  }

  private final class KeyRead extends Request {
    private @Nullable T copy;

    KeyRead(byte[] key) {
      super(key);
    }

    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      copy = current == null ? null : copier.copy(key, current);
      return Action.KEEP;
    }

    @Override
    public void complete(Outcome ended) {
      outcome = ended == Outcome.DONE ? outcome : ended;
      if (--unanswered == 0) {
        afterBatch.run();
      }
    }
  }
}
