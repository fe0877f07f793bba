package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What damage costs does not grow with the slab, nor hold a step for as long as the index is large.
 */
class DamageOnLargeDrivesTest {
  private record Frame(int slab, long offset, int bytes) {}

  private final List<Frame> frames = new ArrayList<>();
  private final List<Integer> slabsRead = new ArrayList<>();

  private Rig rigOn(SimulatedFile drive) {
    var rig = new Rig(drive);
    rig.wrapper =
        device ->
            new ForwardingDevice(device) {
              @Override
              public void read(
                  IoLoop loop,
                  int slab,
                  long offset,
                  Memory to,
                  int start,
                  int bytes,
                  Completion done) {
                slabsRead.add(slab);
                super.read(loop, slab, offset, to, start, bytes, done);
              }

              @Override
              public void append(
                  IoLoop loop,
                  int slab,
                  long offset,
                  Memory from,
                  int start,
                  int bytes,
                  Completion done) {
                var label = DeviceLabel.read(from.buffer(), new Checksum(from.buffer()), start);
                if (label.kind() == LabelKind.FRAME) {
                  frames.add(new Frame(slab, offset, bytes));
                }
                super.append(loop, slab, offset, from, start, bytes, done);
              }
            };
    return rig;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDamagedRecordsKeyIsFoundWithoutWalkingItsSlab(boolean hasLongFrame) {
    var drive = new SimulatedFile(16, 8 << 20, Faults.NONE);
    try (Rig rig = rigOn(drive)) {
      rig.settings.mode(Mode.STORE).memoryBytes(32 << 20).maxItemBytes(2 << 20);
      rig.start();
      for (int key = 0; key < 600; key++) {
        rig.client.set("key" + key, Client.value(key, 100));
      }
      rig.client.set("victim", Client.value(0, hasLongFrame ? 2 << 20 : 100));
      Frame last = frames.get(frames.size() - 1);
      rig.stop();
      drive.flipBit(last.slab, last.offset + 200);
      rig.start();
      assertThat(last.offset).isGreaterThanOrEqualTo(600 * 4096);
      assertThat(rig.client.read("victim").outcome).isEqualTo(Outcome.DEVICE_ERROR);
      slabsRead.clear();

      assertThat(rig.client.set("victim", Client.value(1, 100))).isEqualTo(Outcome.DONE);

      assertThat(slabsRead).filteredOn(slab -> slab == last.slab).hasSizeLessThan(10);
      assertThat(rig.client.get("victim")).isEqualTo(Client.value(1, 100));
    }
  }

  @Test
  void theItemsOfARuinedSlabLeaveTheIndexATableAtATime() {
    var drive = new SimulatedFile(64, 128 << 10, Faults.NONE);
    try (Rig rig = rigOn(drive)) {
      rig.settings.gc(CleaningRule.LOCALITY);
      rig.start();
      for (int key = 0; key < 60_000; key++) {
        rig.client.set("key" + key, Client.value(1, 8));
      }
      rig.stop();
      rig.start();
      drive.destroy(frames.get(0).slab, 0, 128 << 10);
      var evictionsSeen = new TreeSet<Long>();
      for (int key = 0; rig.stat(Stat.FLASH_ERASES) < 6; key++) {
        Client.Call set = Client.setting("large" + key, Client.value(1, 8000), 0, 0);
        rig.client.session.overwrite(set);
        rig.client.await(
            () -> {
              evictionsSeen.add(rig.stat(Stat.EVICTIONS));
              return set.outcome != null;
            });
      }

      // A slab holds about 2,000 of these items, and the index has at least eight tables.
      assertThat(evictionsSeen.subSet(1L, 2000L)).hasSizeGreaterThan(5);
      long checksumErrors = rig.stat(Stat.CHECKSUM_ERRORS);
      for (int key = 0; key < 2000; key++) {
        assertThat(rig.client.get("key" + key)).isNull();
      }
      assertThat(rig.stat(Stat.CHECKSUM_ERRORS)).isEqualTo(checksumErrors).isPositive();
    }
  }
}
