package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** Wherever a start dies, the next one still knows that a drive is out of date. */
class InterruptedStartTest {
  private static final int KEYS = 200;

  @Test
  void aDriveThatMissedARunStaysOutOfDate() {
    boolean died = true;
    for (int stores = 0; died; stores += 3) {
      SimulatedDrive first = newDrive();
      SimulatedDrive second = newDrive();
      try (var rig = new Rig(first, second)) {
        fillAndStop(rig);
        rig.startOn(second);
        assertThat(rig.stat(Stat.CURR_ITEMS)).isBetween(1L, KEYS - 1L);
        rig.stop();
        rig.states.cutPower();
        died = diesAfter(rig, stores, () -> rig.startOn(second));

        rig.startOn(first);
        assertThat(rig.stat(Stat.CURR_ITEMS)).as("after %d stores", stores).isZero();
      }
    }
  }

  @Test
  void aCacheThatServesInItsPlaceIsNoticedThoughTheClockHasGoneBack() {
    boolean died = true;
    for (int stores = 0; died; stores += 3) {
      try (var rig = new Rig(newDrive())) {
        fillAndStop(rig);
        rig.wallClockError = Duration.ofSeconds(10);
        died = diesAfter(rig, stores, rig::start);
        rig.states.serveAnotherCache();

        rig.start();
        assertThat(rig.stat(Stat.CURR_ITEMS)).as("after %d stores", stores).isZero();
      }
    }
  }

  private static void fillAndStop(Rig rig) {
    rig.settings.durability(Durability.SYNC);
    rig.start();
    for (int key = 0; key < KEYS; key++) {
      rig.client.set("k" + key, Client.value(key, 1000));
    }
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS);
    rig.stop();
  }

  /** Returns false if the start got through, and was then stopped. */
  private static boolean diesAfter(Rig rig, int stores, Runnable start) {
    rig.machine.dieAfterStores(stores);
    try {
      start.run();
    } catch (Machine.Death death) {
      return true;
    }
    rig.machine.dieAfterStores(Long.MAX_VALUE);
    rig.stop();
    return false;
  }

  private static SimulatedDrive newDrive() {
    return new SimulatedFile(64, 32 << 10, Faults.seeded(1));
  }
}
