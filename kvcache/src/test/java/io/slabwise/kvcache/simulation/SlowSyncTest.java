package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** A buffered cache's drive takes long to sync, as it has much to write. No set waits for that. */
class SlowSyncTest {
  private static final long SYNC_NANOS = 650_000_000;
  private static final int KEYS = 40_000;

  @Test
  void setsGoOnWhileTheJournalIsCompacted() {
    try (var rig = new Rig(new SimulatedFile(128, 128 << 10, Faults.seeded(1)))) {
      rig.settings.memoryBytes(16 << 20);
      rig.wrapper = SlowSyncTest::withSlowSyncs;
      rig.start();
      var random = new SplittableRandom(1);
      long longestNanos = 0;
      for (int set = 0; rig.stat(Stat.JOURNAL_COMPACTIONS) < 4; ) {
        for (int end = set + 1000; set < end; set++) {
          long startNanos = rig.machine.nanoTime();
          rig.client.set("key" + random.nextInt(KEYS), Client.value(set, 100));
          longestNanos = Math.max(longestNanos, rig.machine.nanoTime() - startNanos);
          rig.machine.pass(set % 10 == 0 ? 1_000_000 : 0);
        }
      }

      assertThat(longestNanos).isZero();
      assertThat(rig.stat(Stat.CURR_ITEMS)).isGreaterThan(KEYS * 9 / 10);
    }
  }

  private static Device withSlowSyncs(Device device) {
    return new ForwardingDevice(device) {
      @Override
      public void sync(IoLoop loop, Completion done) {
        super.sync(
            loop,
            status -> loop.schedule(loop.nanoTime() + SYNC_NANOS, () -> done.complete(status)));
      }
    };
  }
}
