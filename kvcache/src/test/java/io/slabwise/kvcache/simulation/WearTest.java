package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.CrashableSsd;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Drives that wear, fail and die. */
class WearTest {
  private static final int BLOCKS = 128;
  private static final int BLOCK_BYTES = 32 << 10;
  private static final int VALUE_BYTES = 2000;
  private static final int CAPACITY_ITEMS = BLOCKS * BLOCK_BYTES / VALUE_BYTES;
  private static final ByteBuffer NOISE = Client.value(0, 1 << 20);

  private final SplittableRandom random = new SplittableRandom(1);
  private final Map<String, ByteBuffer> latest = new HashMap<>();

  @Test
  void afterAHundredFillingsOfSkewedWritesNoBlockIsMuchMoreWorn() {
    CrashableSsd ssd = ssd(16, Faults.NONE);
    try (var rig = start(ssd)) {
      int coldKeys = CAPACITY_ITEMS * 4 / 10;
      IntStream.range(0, coldKeys).forEach(key -> set(rig, "cold" + key, VALUE_BYTES));
      while (ssd.nand().counts().erases() < 100 * BLOCKS) {
        IntStream.range(0, 100).forEach(i -> setAny(rig, CAPACITY_ITEMS / 10));
      }

      var erases =
          IntStream.range(0, BLOCKS)
              .mapToLong(block -> ssd.nand().counts(block).erases())
              .summaryStatistics();
      System.out.println("Erases of each block: " + erases);
      assertThat((double) erases.getMax()).isLessThanOrEqualTo(1.2 * erases.getAverage());
      assertThat(hits(rig)).isEqualTo(latest.size());
    }
  }

  @Test
  void badBlocksAndFailuresGiveNoWrongValueAndAreRemembered() {
    var faults = Faults.seeded(3).withFactoryBadShare(0.02).withFailureRates(1e-4, 1e-4, 1e-4);
    try (var rig = start(ssd(16, faults))) {
      long factoryBad = rig.stat(Stat.BAD_SLABS);
      while (rig.stat(Stat.BAD_SLABS) < factoryBad + 1) {
        IntStream.range(0, 1000).forEach(i -> setAny(rig, CAPACITY_ITEMS / 2));
      }
      rig.stop();
      long bad = rig.stat(Stat.BAD_SLABS);
      rig.start();

      assertThat(factoryBad).isPositive();
      assertThat(rig.stat(Stat.BAD_SLABS)).isEqualTo(bad);
      assertThat(hits(rig)).isGreaterThan(latest.size() * 99 / 100);
    }
  }

  @Test
  void aDriveThatKeepsNoCountsHasThemKeptInTheJournal() {
    var faults = Faults.seeded(1).withFailureRates(0, 0, 0.02);
    try (var rig = new Rig(new SimulatedFile(BLOCKS, BLOCK_BYTES, faults))) {
      rig.start();
      IntStream.range(0, 3 * CAPACITY_ITEMS).forEach(i -> setAny(rig, 2 * CAPACITY_ITEMS));
      rig.stop();
      long erases = rig.stat(Stat.WEAR_TOTAL);
      long bad = rig.stat(Stat.BAD_SLABS);
      rig.start();

      assertThat(erases).isGreaterThan(BLOCKS);
      assertThat(rig.stat(Stat.WEAR_TOTAL)).isBetween(erases, erases + 2);
      assertThat(rig.stat(Stat.BAD_SLABS)).isPositive().isEqualTo(bad);
    }
  }

  @Test
  void aWornOutDriveShrinksSaysSoAndRefusesWrites() {
    try (var rig = start(ssd(16, Faults.seeded(1).withEnduranceErases(8)))) {
      while (setAny(rig, CAPACITY_ITEMS) == Outcome.DONE) {
        String key = "key" + random.nextInt(CAPACITY_ITEMS);
        assertThat(rig.client.get(key)).isIn(null, latest.get(key));
      }

      assertThat(rig.stat(Stat.FLASH_ERASES)).isGreaterThan(7 * BLOCKS);
      assertThat(rig.stat(Stat.BAD_SLABS)).isGreaterThan(BLOCKS * 3 / 4);
      assertThat(rig.log.text()).contains("the cache shrinks to");
      assertThat(hits(rig) - rig.stat(Stat.DRAM_ONLY_ITEMS)).isLessThan(CAPACITY_ITEMS / 4);
      assertThat(setAny(rig, CAPACITY_ITEMS)).isNotEqualTo(Outcome.DONE);
      rig.stop();
    }
  }

  /** The drive throws if its limit is broken. */
  @Test
  void sizeClassesShareTheFewSlabsThatMayBeOpen() {
    try (var rig = new Rig(ssd(3, Faults.NONE))) {
      rig.settings.layout(Settings.Layout.CLASSES);
      rig.start();
      for (int i = 0; i < 8000; i++) {
        set(rig, "key" + random.nextInt(500), 16 << random.nextInt(10));
      }

      assertThat(rig.stat(Stat.FLASH_ERASES)).isGreaterThan(BLOCKS);
      assertThat(hits(rig)).isEqualTo(latest.size());
    }
  }

  private static CrashableSsd ssd(int maxOpenBlocks, Faults faults) {
    return new CrashableSsd(
        CrashableSsd.strictSpec(BLOCKS, BLOCK_BYTES, maxOpenBlocks), 0, Backing.memory(), faults);
  }

  private static Rig start(CrashableSsd ssd) {
    var rig = new Rig(ssd);
    rig.settings.bufferBytes(128 << 10);
    rig.start();
    return rig;
  }

  private Outcome setAny(Rig rig, int keys) {
    return set(rig, "key" + random.nextInt(keys), VALUE_BYTES);
  }

  private Outcome set(Rig rig, String key, int bytes) {
    ByteBuffer value = NOISE.slice(random.nextInt(NOISE.limit() - bytes), bytes);
    Outcome outcome = rig.client.set(key, value);
    if (outcome == Outcome.DONE) {
      latest.put(key, value);
    }
    return outcome;
  }

  private int hits(Rig rig) {
    int hits = 0;
    for (var item : latest.entrySet()) {
      ByteBuffer got = rig.client.get(item.getKey());
      assertThat(got).isIn(null, item.getValue());
      hits += got == null ? 0 : 1;
    }
    return hits;
  }
}
