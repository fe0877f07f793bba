package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.testing.Client;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The wall clock steps while the engine runs. */
class ClockStepTest {
  private final Rig rig = new Rig(new SimulatedFile(24, 32 << 10, Faults.seeded(1)));

  @AfterEach
  void close() {
    rig.close();
  }

  @ParameterizedTest
  @CsvSource({"120, false", "-120, false", "120, true", "-120, true"})
  void aLifetimeKeepsItsLengthThroughARestartToo(int stepSeconds, boolean kills) {
    rig.start();
    setUntil("before", rig.engine().clock().millis() / 1000 + 60);
    rig.wallClockError = Duration.ofSeconds(stepSeconds);
    setUntil("after", rig.engine().clock().millis() / 1000 + 60);
    pass(5);
    if (kills) {
      rig.kill();
    } else {
      rig.stop();
    }
    rig.start();

    pass(53);
    assertThat(rig.client.get("before")).isNotNull();
    assertThat(rig.client.get("after")).isNotNull();
    pass(3);
    assertThat(rig.client.get("before")).isNull();
    assertThat(rig.client.get("after")).isNull();
  }

  @ParameterizedTest
  @ValueSource(ints = {120, -120})
  void aUnixTimeIsTakenAndShownByTheWallClock(int stepSeconds) {
    rig.start();
    rig.wallClockError = Duration.ofSeconds(stepSeconds);
    long unixSeconds = rig.machine.clock().millis() / 1000 + stepSeconds + 10;
    setUntil("key", rig.engine().clock().fromUnix(unixSeconds));

    pass(8);
    long expirySeconds = rig.client.read("key").seen.expirySeconds();
    assertThat(rig.engine().clock().toUnix(expirySeconds)).isEqualTo(unixSeconds);
    pass(3);
    assertThat(rig.client.get("key")).isNull();
  }

  private void setUntil(String key, long expirySeconds) {
    rig.client.set(key, Client.value(1, 10), 0, expirySeconds);
  }

  private void pass(int seconds) {
    rig.machine.pass(Duration.ofSeconds(seconds).toNanos());
  }
}
