package io.slabwise.kvcache.simulation;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Memory;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** In a store, a key's damaged record stays an error while keys of the same tag are written. */
class DamagedRivalTest {
  private static final int SLABS = 24;
  private static final int SLAB_BYTES = 32 << 10;
  private static final String VICTIM = Collisions.KEYS_OF_EQUAL_TAGS.get(0);
  private static final String RIVAL = Collisions.KEYS_OF_EQUAL_TAGS.get(1);

  private final SimulatedFile drive = new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1));
  private final Rig rig = new Rig(drive);

  @BeforeEach
  void start() {
    rig.settings.mode(Mode.STORE);
    rig.start(Collisions.givingTheSecret(new SplittableRandom(1)));
  }

  @AfterEach
  void close() {
    rig.close();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aRivalThatHasItsOwnRecordIsReadAndReplaced(boolean victimComesFirst) {
    rig.client.set(victimComesFirst ? VICTIM : RIVAL, Client.value(1, 200));
    rig.client.set(victimComesFirst ? RIVAL : VICTIM, Client.value(1, 200));
    damageVictim();

    assertThat(rig.client.get(RIVAL)).isEqualTo(Client.value(1, 200));
    assertThatRivalIsWrittenAndVictimAwaitsRepair();
  }

  @Test
  void aNewRivalSparesIt() {
    rig.client.set(VICTIM, Client.value(1, 200));
    damageVictim();

    assertThatRivalIsWrittenAndVictimAwaitsRepair();
  }

  @Test
  void ifNothingTellsWhoseItWasNoWriteReplacesIt() {
    rig.client.set(VICTIM, Client.value(1, 200));
    rig.stop();
    int at = contents().indexOf(VICTIM);
    rig.start();
    drive.destroy(at / SLAB_BYTES, at % SLAB_BYTES / 4096 * 4096, 2 * 4096);

    assertThat(rig.client.set(RIVAL, Client.value(2, 200))).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.client.read(VICTIM).outcome).isEqualTo(Outcome.DEVICE_ERROR);
  }

  @Test
  void anUnreadableKeyAmongRivalsLeavesTheStoreWritable() {
    rig.client.set(VICTIM, Client.value(1, 200));
    rig.client.set(RIVAL, Client.value(1, 200));
    rig.stop();
    rig.wrapper = new BadPage(contents().indexOf(VICTIM) & -4096, BadPage.Fault.UNREADABLE)::on;
    rig.start();

    assertThat(rig.client.set("another", Client.value(2, 200))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.set(VICTIM, Client.value(3, 200))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.get(RIVAL)).isEqualTo(Client.value(1, 200));
  }

  private void assertThatRivalIsWrittenAndVictimAwaitsRepair() {
    assertThat(rig.client.set(RIVAL, Client.value(2, 200))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.get(RIVAL)).isEqualTo(Client.value(2, 200));
    assertThat(rig.client.read(VICTIM).outcome).isEqualTo(Outcome.DEVICE_ERROR);

    assertThat(rig.client.set(VICTIM, Client.value(3, 200))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.get(VICTIM)).isEqualTo(Client.value(3, 200));
    rig.client.delete(VICTIM);
    assertThat(rig.client.read(VICTIM).outcome).isEqualTo(Outcome.DONE);
  }

  /** Restarts with noise in the victim's record, from its key on. */
  private void damageVictim() {
    rig.stop();
    int at = contents().indexOf(VICTIM);
    drive.destroy(at / SLAB_BYTES, at % SLAB_BYTES, 64);
    rig.start();
  }

  private String contents() {
    byte[] bytes = new byte[SLABS * SLAB_BYTES];
    try (Device device = drive.open();
        Memory memory = Memory.allocate(bytes.length)) {
      int[] read = {0};
      for (int slab = 0; slab < SLABS; slab++) {
        device.read(rig.machine, slab, 0, memory, slab * SLAB_BYTES, SLAB_BYTES, ok -> read[0]++);
      }
      rig.machine.runUntil(() -> read[0] == SLABS);
      memory.buffer().get(0, bytes);
    }
    return new String(bytes, ISO_8859_1);
  }
}
