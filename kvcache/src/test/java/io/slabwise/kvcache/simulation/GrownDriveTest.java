package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** A drive that has grown far beyond the size that its oldest labels say. */
class GrownDriveTest {
  private static final int SLAB_BYTES = 32 << 10;
  private static final int SLABS = 512;
  private static final int KEYS = 100;
  private static final long SECOND_NANOS = 1_000_000_000;

  private final SimulatedFile drive = new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1));

  /** Its erases destroy labels, as a discard does, and it has no write pointers. */
  @Test
  void everyStartFindsItsNewSizeThoughItsSlabsAreDiscarded() {
    try (var rig = new Rig(drive)) {
      rig.wrapper = this::discarding;
      rig.settings.mode(Mode.STORE).sizeBytes(32 * SLAB_BYTES);
      rig.start();
      rig.stop();
      rig.start();
      IntStream.range(0, KEYS).forEach(key -> rig.client.set("old" + key, Client.value(key, 1000)));
      rig.stop();
      rig.settings.sizeBytes(SLABS * SLAB_BYTES);
      rig.start();
      rig.stop();
      rig.settings.sizeBytes(Settings.AUTO);

      for (int run = 0; run < 12; run++) {
        rig.start();
        assertThat(rig.stat(Stat.TOTAL_SLABS)).isEqualTo(SLABS);
        for (int key = 0; key < KEYS; key++) {
          assertThat(rig.client.get("old" + key)).isEqualTo(Client.value(key, 1000));
          assertThat(rig.client.get("new" + key))
              .isEqualTo(run == 0 ? null : Client.value(run - 1, 8000));
          rig.client.set("new" + key, Client.value(run, 8000));
        }
        rig.stop();
      }
    }
  }

  /** The drive ignored the discard of its first journal, and gives noise for the next hundred. */
  @Test
  void aSurveyFindsItsNewSizePastAnOldJournalAndNoise() {
    try (var rig = new Rig(drive);
        Memory journal = Memory.allocate(SLAB_BYTES)) {
      rig.settings.mode(Mode.STORE);
      rig.wrapper =
          device ->
              new ForwardingDevice(device) {
                @Override
                public Geometry geometry() {
                  return super.geometry().withSlabCount(32);
                }
              };
      rig.start();
      rig.stop();
      try (Device device = drive.open()) {
        device.read(rig.machine, 0, 0, journal, 0, SLAB_BYTES, status -> {});
        rig.machine.pass(SECOND_NANOS);
      }
      rig.wrapper = device -> device;
      rig.settings.sizeBytes(SLABS * SLAB_BYTES);
      rig.start();
      IntStream.range(0, 500).forEach(key -> rig.client.set("key" + key, Client.value(key, 8000)));
      rig.stop();
      IntStream.rangeClosed(1, 100).forEach(slab -> drive.destroy(slab, 0, SLAB_BYTES));

      try (Device device = drive.open()) {
        device.append(rig.machine, 0, 0, journal, 0, SLAB_BYTES, status -> {});
        rig.machine.pass(SECOND_NANOS);
        assertThat(DeviceSurvey.of(device, rig.machine).identity().slabCount()).isEqualTo(SLABS);
      }
    }
  }

  /** Its records were written closer together than the grown drive's addresses would allow. */
  @Test
  void recordsOfAFinerGranuleStayReadableThroughRestarts() {
    try (var rig = new Rig(drive)) {
      int[] granules = {8, 256, 256, 1024, 8, 64};
      for (int run = 0; run < granules.length; run++) {
        rig.settings.leastGranuleBytes(granules[run]);
        rig.start();
        for (int key = 0; key < run * KEYS; key++) {
          assertThat(rig.client.get("key" + key)).isEqualTo(Client.value(key, key % 50));
        }
        IntStream.range(run * KEYS, (run + 1) * KEYS)
            .forEach(key -> rig.client.set("key" + key, Client.value(key, key % 50)));
        rig.stop();
      }
    }
  }

  private Device discarding(Device device) {
    return new ForwardingDevice(device) {
      @Override
      public void erase(IoLoop loop, int slab, Completion done) {
        drive.destroy(slab, 0, SLAB_BYTES);
        super.erase(loop, slab, done);
      }
    };
  }
}
