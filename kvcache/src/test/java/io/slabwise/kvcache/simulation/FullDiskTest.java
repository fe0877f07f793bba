package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor.HealthReport;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.DeviceException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A disk that fills up under a sparse file costs nothing for good. */
class FullDiskTest {
  private static final long SECOND = 1_000_000_000L;
  private static final int KEYS = 300;

  private final FullDisk disk = new FullDisk(new SplittableRandom(1));
  private final Rig rig = new Rig(new SimulatedFile(128, 64 << 10, Faults.seeded(1)));

  @AfterEach
  void close() {
    rig.close();
  }

  @ParameterizedTest
  @CsvSource({
    "CACHE, BUFFERED, 1",
    "CACHE, BUFFERED, 0.3",
    "CACHE, SYNC, 1",
    "STORE, BUFFERED, 1",
    "STORE, SYNC, 0.3"
  })
  void itRetiresNothingAndAllIsHeldOnceThereIsRoom(Mode mode, Durability durability, double share) {
    startWithItems(mode, durability);
    disk.fillUntil(Long.MAX_VALUE, share);
    for (int key = 0; key < 5000; key++) {
      rig.client.set("more" + key % 100, value(key));
      rig.machine.pass(SECOND / 1000);
    }
    disk.makeRoom();
    rig.machine.pass(SECOND);

    assertThat(health().level()).isEqualTo(Health.HEALTHY);
    setAll(1);
    assertThat(rig.stat(Stat.BAD_SLABS)).isZero();
    rig.stop();
    rig.start();
    assertThat(hits(1)).isEqualTo(KEYS);
  }

  @Test
  void aStoreRefusesChangesAtOnceAndQuietlyAndServesReads() {
    startWithItems(Mode.STORE, Durability.SYNC);
    disk.fillUntil(Long.MAX_VALUE, 1);
    long startNanos = rig.machine.nanoTime();

    assertThat(rig.client.set("first", value(0))).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.client.set("k0", value(-1))).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.client.delete("k1").outcome).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.client.flushAll(0)).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.machine.nanoTime() - startNanos).isLessThan(SECOND);
    rig.machine.pass(100 * SECOND);
    assertThat(hits(0)).isEqualTo(KEYS);
    assertThat(health().reason()).contains(FullDisk.REFUSAL);
    assertThat(rig.log.text()).hasLineCount(1);
    assertThat(disk.failures()).isLessThan(2500);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCacheGoesOnAndRevivesNothingAfterAStopOrAKill(boolean isKilled) {
    startWithItems(Mode.CACHE, Durability.BUFFERED);
    disk.fillUntil(Long.MAX_VALUE, 1);
    for (int key = 0; key < 8000; key++) {
      assertThat(rig.client.set("more" + key, value(key))).isEqualTo(Outcome.DONE);
    }
    assertThat(rig.client.set("k0", value(-1))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.delete("k1").outcome).isEqualTo(Outcome.DONE);
    if (isKilled) {
      rig.kill();
    } else {
      rig.stop();
    }

    assertThatThrownBy(rig::start)
        .isInstanceOf(DeviceException.class)
        .hasMessageContaining(FullDisk.REFUSAL);
    rig.machine.close();
    disk.makeRoom();
    rig.start();
    assertThat(hits(0)).isEqualTo(KEYS - 2);
  }

  private void startWithItems(Mode mode, Durability durability) {
    rig.settings.mode(mode).durability(durability);
    rig.wrapper = disk::under;
    rig.start();
    setAll(0);
    rig.stop();
    rig.start();
  }

  private HealthReport health() {
    return rig.engine().health().report();
  }

  private void setAll(int version) {
    for (int key = 0; key < KEYS; key++) {
      assertThat(rig.client.set("k" + key, value(version * KEYS + key))).isEqualTo(Outcome.DONE);
    }
  }

  private long hits(int version) {
    return IntStream.range(0, KEYS)
        .filter(key -> value(version * KEYS + key).equals(rig.client.get("k" + key)))
        .count();
  }

  private static ByteBuffer value(int seed) {
    return Client.value(seed, 1000);
  }
}
