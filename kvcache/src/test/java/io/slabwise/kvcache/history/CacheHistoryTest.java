package io.slabwise.kvcache.history;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.history.SessionPlayer.Verb;
import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.CleaningPolicyAdapter;
import io.slabwise.kvcache.policy.FlashView;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Workers race each other and the background thread, in a cache on a small real file that is being
 * cleaned all the while. The seed, which {@code -Dseed} changes, fixes each worker's commands; how
 * they interleave is up to the machine.
 */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class CacheHistoryTest {
  private static final long SEED = Long.getLong("seed", 1);
  private static final int WORKERS = 4;
  private static final int MOST_UNDER_WAY = 16;
  private static final int HOT_KEYS = 32;
  private static final int LINGER_ONE_IN = 20;
  private static final Values VALUES = new Values(16, 2000);
  private static final List<Key> KEYS =
      IntStream.range(0, 3000).mapToObj(number -> Key.of("%04d".formatted(number))).toList();

  private final Histories histories = new Histories();

  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({"BUFFERED, 40000", "SYNC, 20000"})
  void aCacheMayForgetButNeverLies(Durability durability, int commandsPerWorker) {
    try (Engine engine = open(durability)) {
      Histories.runThreads(WORKERS, worker -> play(engine, worker, commandsPerWorker));
      readEveryKey(engine);
      histories.assertLinearizable(Mode.CACHE);

      assertThat(List.of(Stat.DRAM_HITS, Stat.FLASH_HITS, Stat.ITEMS_COPIED, Stat.EVICTIONS))
          .allSatisfy(
              stat -> assertThat(engine.stats().get(stat)).as(stat.name()).isGreaterThan(500));
      assertThat(List.of(Stat.COPY_CLEANS, Stat.QUICK_CLEANS))
          .allSatisfy(
              stat -> assertThat(engine.stats().get(stat)).as(stat.name()).isGreaterThan(10));
    }
    // A tombstone that was lost in a race shows only now, when its record comes back.
    try (Engine engine = open(durability)) {
      readEveryKey(engine);
    }
    histories.assertLinearizable(Mode.CACHE);
    histories.assertAStaleReadWouldBeSeen(Mode.CACHE, KEYS.get(0));
  }

  /** So little memory makes one shard, where all threads meet, and holds few of the items. */
  private Engine open(Durability durability) {
    Settings settings =
        Settings.builder()
            .sizeBytes(3 << 20)
            .slabBytes(64 << 10)
            .memoryBytes(2 << 20)
            .maxItemBytes(32 << 10)
            .threads(WORKERS)
            .durability(durability)
            .victimChooser(new CleaningPolicyAdapter(cleaningAtRandom()))
            .build();
    return Engines.open(settings, List.of(folder.resolve("cache")), List.of());
  }

  /** Both copies and evicts however fast the writers are, and does not spare the slabs in use. */
  private static CleaningPolicy cleaningAtRandom() {
    var random = new SplittableRandom(SEED);
    return flash ->
        Cleaning.of(
            FlashView.lowest(flash.fullSlabs(), slab -> random.nextDouble()),
            Keep.values()[random.nextInt(Keep.values().length)]);
  }

  /** A worker keeps many commands under way, and now and then waits for them all. */
  private void play(Engine engine, int worker, int commands) {
    var random = new SplittableRandom(SEED * WORKERS + worker);
    try (var player = new SessionPlayer(engine, histories, VALUES)) {
      for (int command = 0; command < commands; command++) {
        if (worker == 0 && (command == commands / 8 || command == commands / 4)) {
          player.startFlush(KEYS);
        } else if (random.nextInt(10) == 0) {
          player.startGetAll(Stream.generate(() -> anyKey(random)).limit(3).toList());
        } else {
          Verb verb =
              random.nextInt(4) == 0
                  ? Verb.PUT
                  : Verb.values()[random.nextInt(Verb.values().length)];
          player.start(verb, anyKey(random), random.nextInt(LINGER_ONE_IN) == 0);
        }
        player.awaitAtMost(random.nextInt(50) == 0 ? 0 : MOST_UNDER_WAY);
      }
      player.awaitAtMost(0);
    }
  }

  private static Key anyKey(SplittableRandom random) {
    return KEYS.get(random.nextInt(random.nextInt(4) == 0 ? HOT_KEYS : KEYS.size()));
  }

  /** A cache hides damage behind misses, so its own figures are checked as well. */
  private void readEveryKey(Engine engine) {
    try (var player = new SessionPlayer(engine, histories, VALUES)) {
      long itemsBefore = engine.stats().get(Stat.CURR_ITEMS);
      player.startGetAll(KEYS);
      player.awaitAtMost(0);
      assertThat((long) player.hits())
          .as("keys found, against the count of items while cleaning may still evict")
          .isPositive()
          .isBetween(engine.stats().get(Stat.CURR_ITEMS), itemsBefore);
    }
    assertThat(engine.stats().get(Stat.CHECKSUM_ERRORS)).as("damaged records").isZero();
    assertThat(engine.stats().get(Stat.DEVICE_ERRORS)).as("device errors").isZero();
  }
}
