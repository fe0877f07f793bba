package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.CrashableSsd;
import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Full drives of a few tiny slabs, with more streams than slabs to be had. Writing must go on. */
class CrampedDrivesTest {
  private static final int SLAB_BYTES = 32 << 10;
  private static final int MAX_VALUE_BYTES = 12 << 10;

  private final Map<String, ByteBuffer> held = new HashMap<>();
  private SplittableRandom random;
  private Rig rig;
  private int keys;

  static LongStream seeds() {
    return LongStream.range(0, 12);
  }

  @AfterEach
  void free() {
    rig.close();
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void aCacheTakesEveryWrite(long seed) {
    build(seed, Mode.CACHE);
    for (int run = 0; run < 3; run++) {
      start();
      assertThat(write(keys)).containsOnly(Outcome.DONE);
      rig.kill();
    }
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void aFullStoreTakesDeletesAndThenWritesAgain(long seed) {
    build(seed, Mode.STORE);
    start();
    for (int run = 0; run < 4; run++) {
      rig.kill();
      start();
      assertThat(write(keys)).isSubsetOf(Outcome.DONE, Outcome.NO_SPACE);
      for (String key : List.copyOf(held.keySet())) {
        if (random.nextInt(run < 3 ? 20 : 2) == 0) {
          assertThat(rig.client.delete(key).outcome).isEqualTo(Outcome.DONE);
          held.remove(key);
        }
      }
    }
    assertThat(write(4)).containsOnly(Outcome.DONE);
    held.forEach((key, value) -> assertThat(rig.client.get(key)).isEqualTo(value));
  }

  @Test
  void aJournalWhoseCompactionIsHeldUpPushesNoItemsOut() {
    rig = new Rig(new SimulatedFile(32, SLAB_BYTES, Faults.seeded(1)));
    rig.settings.durability(Durability.SYNC);
    rig.wrapper = CrampedDrivesTest::withSlowReads;
    rig.start();
    for (int i = 0; i < 400; i++) {
      assertThat(rig.client.set("key" + i % 150, Client.value(i, 900))).isEqualTo(Outcome.DONE);
    }
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(150);
    assertThat(rig.stat(Stat.EVICTIONS)).isZero();
  }

  /** Reads of journal blocks take a second. */
  private static Device withSlowReads(Device device) {
    return new ForwardingDevice(device) {
      @Override
      public void read(
          IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
        Completion late =
            status -> {
              DeviceLabel label = DeviceLabel.read(to.buffer(), new Checksum(to.buffer()), start);
              long nanos = label != null && label.kind() == LabelKind.JOURNAL ? 1_000_000_000 : 0;
              loop.schedule(loop.nanoTime() + nanos, () -> done.complete(status));
            };
        super.read(loop, slab, offset, to, start, bytes, late);
      }
    };
  }

  private void build(long seed, Mode mode) {
    random = new SplittableRandom(seed);
    int drives = random.nextInt(1, 4);
    int slabs = 24 + 8 * random.nextInt(2);
    keys = 2 * drives * slabs * SLAB_BYTES / (MAX_VALUE_BYTES / 4);
    rig =
        new Rig(
            Stream.generate(() -> newDrive(slabs)).limit(drives).toArray(SimulatedDrive[]::new));
    rig.settings.mode(mode);
    rig.settings.memoryBytes(8 << 20);
    rig.settings.maxItemBytes(MAX_VALUE_BYTES);
  }

  private SimulatedDrive newDrive(int slabs) {
    var faults = Faults.seeded(random.nextLong()).withJitterNanos(1_000_000);
    var spec = CrashableSsd.strictSpec(slabs, SLAB_BYTES, random.nextInt(3, 5));
    return random.nextBoolean()
        ? new SimulatedFile(slabs, SLAB_BYTES, faults)
        : new CrashableSsd(spec, 0, Backing.memory(), faults);
  }

  private void start() {
    rig.settings.durability(pick(Durability.values()));
    rig.settings.profile(pick(Settings.Profile.values()));
    rig.settings.layout(pick(Settings.Layout.values()));
    rig.settings.ops(pick(Settings.ProvisioningRule.values()));
    rig.start();
  }

  /** Sets keys in small batches, and returns the outcomes. */
  private List<Outcome> write(int count) {
    var outcomes = new ArrayList<Outcome>();
    while (outcomes.size() < count) {
      var checks = new ArrayList<Runnable>();
      int first = random.nextInt(keys);
      for (int i = Math.min(count, 1 << random.nextInt(6)); i > 0; i--) {
        String key = "key" + (first + i) % keys;
        int bytes = random.nextInt(MAX_VALUE_BYTES >> random.nextInt(4));
        ByteBuffer value = Client.value(random.nextLong(), bytes);
        Client.Call call = Client.setting(key, value, 0, 0);
        rig.client.session.overwrite(call);
        checks.add(
            () -> {
              rig.client.await(() -> call.outcome != null);
              outcomes.add(call.outcome);
              if (call.outcome == Outcome.DONE) {
                held.put(key, value);
              }
            });
      }
      checks.forEach(Runnable::run);
    }
    return outcomes;
  }

  private <T> T pick(T[] choices) {
    return choices[random.nextInt(choices.length)];
  }
}
