package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.VirtualLoop;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The drive is in virtual time, so only the threads that fill the index differ between runs. */
class ParallelRestartTest {
  private static final int SLABS = 256;
  private static final int SLAB_BYTES = 256 << 10;

  /** The keys that hit after a restart, and the stats of that restart. */
  private record Restart(BitSet hits, List<Long> stats) {}

  @ParameterizedTest
  @EnumSource(Mode.class)
  void fourThreadsRecoverWhatOneDoes(Mode mode) {
    int keys = mode == Mode.CACHE ? 100_000 : 20_000;

    Restart alone = restart(mode, keys, 32 << 20, 1);

    assertThat(alone.hits.cardinality()).isGreaterThan(keys * 9 / 10 - 10);
    assertThat(restart(mode, keys, 32 << 20, 4)).isEqualTo(alone);
  }

  @Test
  void anIndexThatIsTooSmallKeepsTheSameNewestItemsOnAnyThreads() {
    int keys = 600_000;

    Restart alone = restart(Mode.CACHE, keys, 4 << 20, 1);

    assertThat(alone.hits.get(0, 10_000).cardinality()).isZero();
    assertThat(alone.hits.get(keys - 10_000, keys).cardinality()).isGreaterThan(8990);
    assertThat(restart(Mode.CACHE, keys, 4 << 20, 4)).isEqualTo(alone);
  }

  @Test
  void oneWorkerWithMuchMemoryGetsShardsForAllCores() {
    Settings.Builder settings = Settings.builder();
    settings.threads(1);
    settings.memoryBytes(512 << 20);
    var drives = List.of(new Geometry(512, 8 << 20, 4096, 4096, 1, 1, 512, false));

    assertThat(new MemoryPlan(settings.build(), drives, 8, 1).shard().shardBits()).isZero();
    assertThat(new MemoryPlan(settings.build(), drives, 8, 2).shard().shardBits()).isEqualTo(2);
  }

  /** Sets the keys in order, deletes every tenth, and restarts. */
  private static Restart restart(Mode mode, int keys, int memoryBytes, int cores) {
    var loop = new VirtualLoop();
    var file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE);
    var states = new HeapStateFiles();
    var random = new SplittableRandom(1);
    Settings.Builder settings = Settings.builder();
    settings.mode(mode);
    settings.durability(Durability.BUFFERED);
    settings.threads(2);
    settings.maxItemBytes(1024);
    settings.memoryBytes(32 << 20);
    var world = new EngineEnvironment(loop, loop, random, states, 1, () -> {});
    try (Engine engine = FlashEngine.open(settings.build(), List.of(file.open()), world);
        var client = new Client(engine, loop)) {
      for (int key = 0; key < keys; key++) {
        client.set("key" + key, Client.value(key, 8));
        if (key % 10 == 0 && key >= 5000) {
          client.delete("key" + (key - 5000));
        }
      }
    }

    settings.memoryBytes(memoryBytes);
    world = new EngineEnvironment(loop, loop, random, states, cores, () -> {});
    long threadsBefore = ManagementFactory.getThreadMXBean().getTotalStartedThreadCount();
    try (Engine engine = FlashEngine.open(settings.build(), List.of(file.open()), world);
        var client = new Client(engine, loop)) {
      assertThat(ManagementFactory.getThreadMXBean().getTotalStartedThreadCount())
          .isGreaterThanOrEqualTo(threadsBefore + Math.min(cores - 1, 1));
      var stats = new ArrayList<Long>();
      for (Stat stat : List.of(Stat.RECOVERED_ITEMS, Stat.BYTES, Stat.EVICTIONS)) {
        stats.add(engine.stats().get(stat));
      }
      return new Restart(hits(client, keys), stats);
    }
  }

  private static BitSet hits(Client client, int keys) {
    var hits = new BitSet();
    for (int key = 0; key < keys; key++) {
      var value = client.get("key" + key);
      if (value != null) {
        assertThat(value.equals(Client.value(key, 8))).isTrue();
        assertThat(key % 10 != 0 || key >= keys - 5000).isTrue();
        hits.set(key);
      }
    }
    return hits;
  }
}
