package io.slabwise.kvcache.history;

import static io.slabwise.kvcache.history.Event.ABSENT;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Item;
import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.KeyRange;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.Slabwise;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Threads call the library on a real file, with too little memory and cleaning under way. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ConcurrentHistoryTest {
  private static final int THREADS = 8;
  private static final int CALLS_PER_THREAD = 1200;
  private static final int HOT_KEYS = 4;
  private static final int VALUE_BYTES = 15_000;
  private static final Values VALUES = new Values(VALUE_BYTES, VALUE_BYTES);
  private static final int STORE_BYTES = 24 << 20;
  private static final int CACHE_BYTES = 8 << 20;
  private static final List<Key> KEYS =
      IntStream.range(0, 800).mapToObj(number -> Key.of("%04d".formatted(number))).toList();

  private final Histories histories = new Histories();
  private Slabwise store;

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void everyKeysHistoryIsLinearizable(Durability durability) {
    run(Mode.STORE, durability, STORE_BYTES);
  }

  @ParameterizedTest
  @EnumSource
  void inACacheThatEvictsItIsLinearizableButForMisses(Durability durability) {
    run(Mode.CACHE, durability, CACHE_BYTES);
    assertThat(store.stats().evictions()).isGreaterThan(100);
  }

  private void run(Mode mode, Durability durability, int sizeBytes) {
    try (Slabwise opened =
        Slabwise.builder()
            .device(folder.resolve("store"))
            .size(sizeBytes)
            .memory(5 << 20)
            .maxItemSize(VALUE_BYTES)
            .mode(mode)
            .durability(durability)
            .scans(mode == Mode.STORE)
            .threads(2)
            .open()) {
      store = opened;
      Histories.runThreads(THREADS, seed -> play(mode, seed));
      assertThat(store.stats().hits()).isGreaterThan(500);
      assertThat(store.stats().flashReads()).isGreaterThan(500);
      assertThat(store.stats().flashBytesWritten()).isGreaterThan(2L * sizeBytes);
      assertThat(store.stats().errors()).isZero();
    }
    histories.assertLinearizable(mode);
    histories.assertAStaleReadWouldBeSeen(mode, KEYS.get(0));
  }

  private void play(Mode mode, int seed) {
    var random = new SplittableRandom(seed);
    for (int call = 0; call < CALLS_PER_THREAD; call++) {
      int number = random.nextInt(random.nextInt(3) == 0 ? HOT_KEYS : KEYS.size() - 3);
      Key key = KEYS.get(number);
      boolean async = random.nextBoolean();
      long value = now();
      Item item = Item.of(key, VALUES.of(value));
      long start = now();
      switch (random.nextInt(10)) {
        case 0 -> {
          boolean found = async ? store.async().delete(key).join() : store.delete(key);
          histories.note(key, Event.delete(start, now(), found));
        }
        case 1 -> {
          boolean put = async ? store.async().putIfAbsent(item).join() : store.putIfAbsent(item);
          histories.note(key, Event.swap(start, now(), ABSENT, value, put));
        }
        case 2, 3, 4 -> get(key, async).ifPresent(seen -> swap(seen, item));
        case 5 -> {
          List<Key> keys = KEYS.subList(number, number + 3);
          if (mode == Mode.STORE) {
            KeyRange range = KeyRange.all().from(key).before(KEYS.get(number + 3));
            getAll(keys, () -> store.scan(range, 10));
          } else {
            getAll(
                keys,
                () -> (async ? store.async().getAll(keys).join() : store.getAll(keys)).values());
          }
        }
        default -> {
          Item put = async ? store.async().put(item).join() : store.put(item);
          histories.note(key, Event.put(start, now(), valueOf(put)));
        }
      }
    }
  }

  private Optional<Item> get(Key key, boolean async) {
    long start = now();
    Optional<Item> seen = async ? store.async().get(key).join() : store.get(key);
    histories.note(
        key, Event.get(start, now(), seen.map(ConcurrentHistoryTest::valueOf).orElse(ABSENT)));
    return seen;
  }

  private void swap(Item seen, Item next) {
    long start = now();
    boolean swapped = store.compareAndSet(seen.cas(), next);
    histories.note(next.key(), Event.swap(start, now(), valueOf(seen), valueOf(next), swapped));
  }

  /** A scan or a getAll is a get of each key that it covers, those that it leaves out included. */
  private void getAll(List<Key> keys, Supplier<Collection<Item>> call) {
    long start = now();
    Collection<Item> items = call.get();
    long end = now();
    for (Key key : keys) {
      Optional<Item> seen = items.stream().filter(item -> item.key().equals(key)).findAny();
      histories.note(
          key, Event.get(start, end, seen.map(ConcurrentHistoryTest::valueOf).orElse(ABSENT)));
    }
  }

  private long now() {
    return histories.now();
  }

  private static long valueOf(Item item) {
    return VALUES.numberOf(item.value());
  }
}
