package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.policy.CleaningPolicyAdapter;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.policy.DeadRecordLimit;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Dead records do not pile up on a drive that has room for them all. */
class DeadRecordsTest {
  private static final int SLABS = 256;
  private static final int SLAB_BYTES = 512 << 10;
  private static final int KEYS = 200_000;
  private static final int SETS = 1_600_000;

  /** A record of up to 40 bytes, and its entry in a summary. */
  private static final int RECORDS_PER_SLAB = SLAB_BYTES / 52;

  private final VirtualLoop loop = new VirtualLoop();
  private final SimulatedFile file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE);
  private final Settings.Builder settings =
      Settings.builder().memoryBytes(32 << 20).maxItemBytes(1024);

  /** Sets every key, and then those that {@code keyOfSet} names. Returns the stats at the end. */
  private EngineStats flood(IntUnaryOperator keyOfSet) {
    ByteBuffer value = Client.value(1, 4);
    try (Engine engine = Engines.open(settings.build(), List.of(file.open()), loop, 1);
        var client = new Client(engine, loop)) {
      for (int set = 0; set < SETS; set++) {
        client.set("k" + (set < KEYS ? set : keyOfSet.applyAsInt(set)), value);
      }
      return engine.stats();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void cleaningKeepsUpWithAFloodOfSetsAndEvictsNothing(boolean atRandom) {
    var random = new SplittableRandom(1);
    EngineStats stats = flood(set -> atRandom ? random.nextInt(KEYS) : set % KEYS);

    assertThat(stats.get(Stat.EVICTIONS) + stats.get(Stat.QUICK_CLEANS)).isZero();
    assertThat(stats.get(Stat.ITEMS_COPIED)).isLessThan(atRandom ? SETS / 20 : 1);
    try (Engine engine = Engines.open(settings.build(), List.of(file.open()), loop, 2)) {
      assertThat(engine.stats().get(Stat.RECOVERED_ITEMS)).isEqualTo(stats.get(Stat.CURR_ITEMS));
    }
    long freedRecords = stats.get(Stat.COPY_CLEANS) * RECORDS_PER_SLAB;
    long writtenRecords = SETS + stats.get(Stat.ITEMS_COPIED);
    assertThat(writtenRecords - freedRecords).isBetween(KEYS + 950_000L, KEYS + 1_150_000L);
  }

  @Test
  void itWaitsWhileAWriteBudgetIsInDebt() {
    ByteBuffer value = Client.value(1, 4);
    try (Engine engine = Engines.open(settings.build(), List.of(file.open()), loop, 1);
        var client = new Client(engine, loop)) {
      IntStream.range(0, 1_050_000).forEach(key -> client.set("k" + key, value));
      IntStream.range(0, 850_000).forEach(key -> client.delete("k" + key));
    }
    settings.writeBudgetBytesPerDay(86_400L * (64 << 10));
    try (Engine engine = Engines.open(settings.build(), List.of(file.open()), loop, 2);
        var client = new Client(engine, loop)) {
      // Tombstones are written whatever the budget says, and here far faster than it allows.
      IntStream.range(850_000, 1_050_000).forEach(key -> client.delete("k" + key));
      loop.advance(2_000_000_000L);
      assertThat(engine.stats().get(Stat.COPY_CLEANS)).isZero();

      loop.advance(600_000_000_000L);
      assertThat(engine.stats().get(Stat.COPY_CLEANS)).isPositive();
    }
  }

  @Test
  void thePapersRulesAndAUsersOwnCleanOnlyByTheirWatermarks() {
    List<Settings.Builder> others =
        List.of(
            Settings.builder().profile(Settings.Profile.PAPER),
            Settings.builder().gc(CleaningRule.SPACE),
            Settings.builder().victimChooser(new CleaningPolicyAdapter(flash -> null)));

    assertThat(others)
        .extracting(other -> PolicyFactory.deadRecordLimit(other.build()))
        .containsOnly(DeadRecordLimit.NONE);
  }
}
