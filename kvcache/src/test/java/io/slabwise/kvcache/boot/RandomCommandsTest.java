package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Random commands against a plain map. The cache may forget, but not lie, and not forget all. */
class RandomCommandsTest {
  private static final int SLAB_BYTES = 64 << 10;
  private static final int SLABS = 64;
  private static final int FILLINGS = 5;

  static Stream<Arguments> layoutsAndPolicies() {
    var all = new ArrayList<Arguments>();
    for (var layout : Settings.Layout.values()) {
      for (var gc : CleaningRule.values()) {
        for (var ops : Settings.ProvisioningRule.values()) {
          all.add(Arguments.of(layout, gc, ops));
        }
      }
    }
    return all.stream();
  }

  @ParameterizedTest
  @MethodSource("layoutsAndPolicies")
  void threeThreadsOnAFileSeeNoWrongValue(
      Settings.Layout layout, CleaningRule gc, Settings.ProvisioningRule ops, @TempDir Path folder)
      throws Exception {
    Settings.Builder settings = settings(layout, gc, ops);
    settings.threads(3);
    settings.memoryBytes(2500 << 10);
    settings.sizeBytes(SLABS * SLAB_BYTES);
    settings.slabBytes(SLAB_BYTES);
    var threads = Executors.newFixedThreadPool(3);
    try (Engine engine =
        Engines.open(settings.build(), List.of(folder.resolve("cache")), List.of())) {
      var hitRatios = new ArrayList<Future<Double>>();
      for (int thread = 0; thread < 3; thread++) {
        long seed = thread;
        hitRatios.add(
            threads.submit(
                () -> {
                  try (IoLoop loop = NativeLoop.open();
                      var client = new Client(engine, loop)) {
                    return play(client, engine, seed, 1200);
                  }
                }));
      }
      for (Future<Double> hitRatio : hitRatios) {
        assertThat(hitRatio.get()).isGreaterThan(0.4);
      }
      assertThat(engine.stats().get(Stat.FLASH_HITS)).isGreaterThan(500);
      assertThat(engine.stats().get(Stat.CHECKSUM_ERRORS)).isZero();
    } finally {
      threads.shutdown();
    }
  }

  @Property(tries = 40, seed = "1", shrinking = ShrinkingMode.OFF)
  void oneThreadInVirtualTimeSeesNoWrongValue(
      @ForAll long seed,
      @ForAll Settings.Layout layout,
      @ForAll CleaningRule gc,
      @ForAll Settings.ProvisioningRule ops,
      @ForAll Settings.Profile profile,
      @ForAll Durability durability) {
    Settings.Builder settings = settings(layout, gc, ops);
    settings.profile(profile);
    settings.durability(durability);
    var loop = new VirtualLoop();
    try (var file =
            new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(seed).withJitterNanos(200_000));
        Engine engine = Engines.open(settings.build(), List.of(file.open()), loop, seed);
        var client = new Client(engine, loop)) {
      double floor = durability == Durability.SYNC ? 0.1 : 0.3;
      assertThat(play(client, engine, seed, 3600)).isGreaterThan(floor);
      assertThat(engine.stats().get(Stat.CHECKSUM_ERRORS)).isZero();
    }
  }

  private static Settings.Builder settings(
      Settings.Layout layout, CleaningRule gc, Settings.ProvisioningRule ops) {
    var settings = Settings.builder();
    settings.layout(layout);
    settings.gc(gc);
    settings.ops(ops);
    settings.maxItemBytes(16 << 10);
    settings.memoryBytes(3500 << 10);
    return settings;
  }

  /** Returns the share of the gets of keys that the map holds that hit. */
  private static double play(Client client, Engine engine, long seed, int keys) {
    var random = new SplittableRandom(seed);
    var latest = new HashMap<String, ByteBuffer>();
    long gets = 0;
    long hits = 0;
    for (int step = 0;
        step % 256 != 0
            || step < 3 * keys
            || engine.stats().get(Stat.FLASH_ERASES) < FILLINGS * SLABS;
        step++) {
      String key = seed + ":" + random.nextInt(1 + random.nextInt(keys));
      int dice = random.nextInt(100);
      ByteBuffer expected = latest.get(key);
      Client.Call call;
      if (dice < 50) {
        ByteBuffer value =
            Client.value(random.nextLong(), random.nextInt(dice == 0 ? 16 << 10 : 2400));
        assertThat(client.set(key, value)).isEqualTo(Outcome.DONE);
        latest.put(key, value);
        continue;
      } else if (dice < 55) {
        call = client.delete(key);
        latest.remove(key);
      } else if (dice < 60 && expected != null && expected.limit() < 8000) {
        ByteBuffer tail = Client.value(step, 100);
        call = append(client, key, tail);
        latest.put(
            key,
            call.seen == null
                ? null
                : ByteBuffer.allocate(expected.limit() + 100)
                    .put(expected.duplicate())
                    .put(tail)
                    .flip());
      } else {
        call = client.read(key);
      }
      assertThat(call.outcome).isEqualTo(Outcome.DONE);
      if (call.seen != null) {
        assertThat(call.seen.value()).as("seed %d, key %s", seed, key).isEqualTo(expected);
      }
      gets += expected == null ? 0 : 1;
      hits += call.seen == null ? 0 : 1;
    }
    return (double) hits / gets;
  }

  private static Client.Call append(Client client, String key, ByteBuffer tail) {
    return client.update(
        key,
        (item, draft) -> {
          if (item == null) {
            return Action.KEEP;
          }
          draft.head.setToValueOf(item);
          draft.tail.set(tail, 0, tail.limit());
          return Action.WRITE;
        });
  }
}
