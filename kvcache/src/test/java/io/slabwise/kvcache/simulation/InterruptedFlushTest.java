package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.testing.Client;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** A flush of several drives that dies before its answer has taken all items or none. */
class InterruptedFlushTest {
  private static final long KEYS = 60;

  @Test
  void afterAKill() {
    assertThat(
            LongStream.range(0, 60)
                .map(
                    stores ->
                        survivors(
                            Durability.BUFFERED,
                            machine -> machine.dieAfterStores(stores),
                            Rig::kill)))
        .containsOnly(0L, KEYS);
  }

  @Test
  void afterAPowerCut() {
    assertThat(
            LongStream.range(0, 30)
                .map(
                    events ->
                        survivors(
                            Durability.SYNC,
                            machine -> machine.dieAfterEvents(events),
                            Rig::cutPower)))
        .containsOnly(0L, KEYS);
  }

  private static long survivors(Durability durability, Consumer<Machine> doom, Consumer<Rig> end) {
    try (var rig = new Rig(newDrive(1), newDrive(2), newDrive(3))) {
      rig.settings.durability(durability);
      rig.start();
      for (int key = 0; key < KEYS; key++) {
        rig.client.set("key" + key, Client.value(key, 100));
      }
      // A buffered cache writes its items out meanwhile.
      rig.machine.pass(3_000_000_000L);
      doom.accept(rig.machine);
      try {
        rig.client.flushAll(0);
        rig.machine.die();
      } catch (Machine.Death death) {
        end.accept(rig);
      }
      rig.start();
      return IntStream.range(0, (int) KEYS)
          .filter(key -> rig.client.get("key" + key) != null)
          .count();
    }
  }

  private static SimulatedDrive newDrive(long seed) {
    return new SimulatedFile(16, 32 << 10, Faults.seeded(seed).withJitterNanos(1_000_000));
  }
}
