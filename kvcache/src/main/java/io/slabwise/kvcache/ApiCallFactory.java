package io.slabwise.kvcache;

import io.slabwise.kvcache.embed.ApiCall;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.scan.BatchRead;
import io.slabwise.kvcache.scan.RangeScan;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What each method of the API asks of the engine, whichever thread then runs it. */
final class ApiCallFactory {
  /** About what a key takes on the heap while it is read. */
  private static final int BYTES_PER_READ = 512;

  private final Engine engine;
  private final LongAdder hits = new LongAdder();
  private final LongAdder misses = new LongAdder();

  ApiCallFactory(Engine engine) {
    this.engine = engine;
  }

  Stats stats() {
    return new Stats(engine.stats(), hits.sum(), misses.sum());
  }

  ApiCall<Optional<Item>> get(Key key) {
    return new GetCall(key, true);
  }

  /** A get that is neither a hit nor a miss. */
  ApiCall<Optional<Item>> recheck(Key key) {
    return new GetCall(key, false);
  }

  ApiCall<Map<Key, Item>> getAll(Collection<Key> keys) {
    List<byte[]> distinct = keys.stream().distinct().map(key -> key.bytes).toList();
    return new BatchCall<>(
        BatchRead.of(distinct, this::copy),
        distinct.size(),
        items -> {
          hits.add(items.size());
          misses.add(distinct.size() - items.size());
          var found = new LinkedHashMap<Key, Item>();
          items.forEach(item -> found.put(item.key(), item));
          return Collections.unmodifiableMap(found);
        });
  }

  ApiCall<List<Item>> scan(KeyRange range, int limit) {
    if (!engine.settings().scans()) {
      throw new IllegalStateException("scans are off; open the store with scans(true)");
    }
    if (limit < 0) {
      throw new IllegalArgumentException("the limit is " + limit + "; give 0 or more");
    }
    return new BatchCall<>(
        new RangeScan<>(engine.orderedKeys(), range.from, range.to, limit, this::copy),
        Math.min(limit, BatchRead.BATCH_KEYS),
        Collections::unmodifiableList);
  }

  ApiCall<Item> put(Item item) {
    return new WriteCall<>(item) {
      @Override
      void enter(Session session) {
        session.overwrite(this);
      }

      @Override
      boolean replaces(@Nullable ItemView current) {
        return true;
      }

      @Override
      Item answer() {
        return item.withCas(writtenCas);
      }
    };
  }

  ApiCall<Boolean> putIfAbsent(Item item) {
    return writeIf(item, current -> current == null);
  }

  ApiCall<Boolean> compareAndSet(long cas, Item item) {
    return writeIf(item, current -> current != null && current.cas() == cas);
  }

  /** Gives whichever item the key has afterwards. */
  ApiCall<Item> keepOrPut(Item item) {
    return new WriteCall<>(item) {
      private @Nullable Item kept;

      @Override
      boolean replaces(@Nullable ItemView current) {
        kept = current == null ? null : Item.copyOf(item.key(), current, engine.clock());
        return kept == null;
      }

      @Override
      Item answer() {
        return kept != null ? kept : item.withCas(writtenCas);
      }
    };
  }

  ApiCall<Boolean> delete(Key key) {
    return new SingleKeyCall<>(key, 0) {
      private boolean found;

      @Override
      public Action decide(@Nullable ItemView current, ItemDraft draft) {
        found = current != null;
        return Action.DELETE;
      }

      @Override
      Boolean answer() {
        return found;
      }
    };
  }

  private ApiCall<Boolean> writeIf(Item item, Predicate<@Nullable ItemView> condition) {
    return new WriteCall<>(item) {
      @Override
      boolean replaces(@Nullable ItemView current) {
        return condition.test(current);
      }

      @Override
      Boolean answer() {
        return writtenCas != 0;
      }
    };
  }

  private Item copy(byte[] key, ItemView stored) {
    return Item.copyOf(new Key(key), stored, engine.clock());
  }

  private final class GetCall extends SingleKeyCall<Optional<Item>> {
    private final Key wanted;
    private final boolean counts;
    private @Nullable Item found;

    GetCall(Key wanted, boolean counts) {
      super(wanted, 0);
      this.wanted = wanted;
      this.counts = counts;
    }

    @Override
    void enter(Session session) {
      session.read(this);
    }

    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      found = current == null ? null : Item.copyOf(wanted, current, engine.clock());
      return Action.KEEP;
    }

    @Override
    Optional<Item> answer() {
      if (counts) {
        (found == null ? misses : hits).increment();
      }
      return Optional.ofNullable(found);
    }
  }

  private abstract class WriteCall<T> extends SingleKeyCall<T> {
    private final Item item;
    long writtenCas;

    WriteCall(Item item) {
      super(item.key(), item.valueBytes());
      this.item = item;
    }

    abstract boolean replaces(@Nullable ItemView current);

    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      if (!replaces(current)) {
        return Action.PEEK;
      }
      item.fill(draft, engine.clock());
      return Action.WRITE;
    }

    @Override
    public void written(long cas) {
      writtenCas = cas;
    }
  }

  private record BatchCall<T>(BatchRead<Item> read, int keys, Function<List<Item>, T> answer)
      implements ApiCall<T> {
    @Override
    public long heldBytes() {
      return (long) keys * BYTES_PER_READ;
    }

    @Override
    public void start(Session session, Consumer<Outcome> done) {
      read.start(session, done);
    }

    @Override
    public T result(Outcome outcome) {
      SlabwiseException.throwUnlessDone(outcome);
      return answer.apply(read.found());
    }
  }
}
