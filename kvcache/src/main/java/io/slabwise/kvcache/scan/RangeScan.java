package io.slabwise.kvcache.scan;

import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads the first items of a range. It lists keys and reads their items in turns, with no lock held
 * in between. So it is no snapshot, but it finds every item that is there from its start to its
 * end, and each as it was at some moment of the scan.
 */
public final class RangeScan<T> extends BatchRead<T> {
  private final OrderedKeys keys;
  private final byte @Nullable [] to;
  private final int limit;
  private byte[] from;

  /** From {@code from} up to but not including {@code to}, which is null for no end. */
  public RangeScan(
      OrderedKeys keys, byte[] from, byte @Nullable [] to, int limit, ItemCopier<T> copier) {
    super(copier, true);
    this.keys = keys;
    this.from = from;
    this.to = to;
    this.limit = limit;
  }

  @Override
  public void start(Session session, Consumer<Outcome> done) {
    if (keys.isComplete()) {
      super.start(session, done);
    } else {
      done.accept(Outcome.DEVICE_ERROR);
    }
  }

  @Override
  protected List<byte[]> nextKeys(int most) {
    int wanted = Math.min(most, limit - found().size());
    List<byte[]> next = wanted == 0 ? List.of() : keys.list(from, to, wanted);
    if (!next.isEmpty()) {
      byte[] last = next.get(next.size() - 1);
      from = Arrays.copyOf(last, last.length + 1);
    }
    return next;
  }
}
