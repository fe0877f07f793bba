package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.testing.Client;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Nothing but serving ends a downtime, whose limit here is the default of an hour. */
class DowntimeTest {
  private final Rig rig = new Rig(new SimulatedFile(24, 32 << 10, Faults.seeded(1)));

  @BeforeEach
  void serveAndStop() {
    rig.start();
    rig.client.set("price", Client.value(1, 10));
    rig.stop();
  }

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void aStartThatNeverServesDoesNotEndIt() {
    stayDown(40);
    rig.startAndGiveUp();
    stayDown(40);
    rig.start();

    assertThat(rig.client.get("price")).isNull();
    assertThat(rig.log.text()).contains("down for 4800 s");
  }

  @Test
  void aMomentOfServingDoes() {
    stayDown(40);
    rig.start();
    rig.kill();
    stayDown(40);
    rig.start();

    assertThat(rig.client.get("price")).isNotNull();
  }

  @ParameterizedTest
  @CsvSource({"120, 180, the clock has gone back", "120, 100, down for 7200 s"})
  void aClockThatWentBackHidesNone(int downMinutes, int backMinutes, String reason) {
    stayDown(downMinutes);
    rig.wallClockError = Duration.ofMinutes(-backMinutes);
    rig.start();

    assertThat(rig.client.get("price")).isNull();
    assertThat(rig.log.text()).contains(reason);
  }

  @Test
  void aClockThatWentBackCostsOnlyOneStart() {
    rig.wallClockError = Duration.ofDays(-1);
    rig.start();
    rig.client.set("price", Client.value(2, 10));
    rig.stop();
    rig.start();

    assertThat(rig.client.get("price")).isEqualTo(Client.value(2, 10));
  }

  private void stayDown(int minutes) {
    rig.machine.pass(Duration.ofMinutes(minutes).toNanos());
  }
}
