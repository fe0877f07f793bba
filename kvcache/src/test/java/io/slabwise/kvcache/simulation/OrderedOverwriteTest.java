package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A store that keeps its keys in order need not read a record to know whose it is. */
class OrderedOverwriteTest {
  private static final String KEY = Collisions.KEYS.get(0);
  private static final String RIVAL = Collisions.KEYS.get(1);

  private final Rig rig = new Rig(new SimulatedFile(64, 256 << 10, Faults.seeded(1)));

  @BeforeEach
  void storeKeyOnFlash() {
    rig.settings.mode(Mode.STORE);
    rig.settings.scans(true);
    rig.start(Collisions.givingTheSecret(new SplittableRandom(1)));
    rig.client.set(KEY, Client.value(1, 100));
    rig.stop();
    rig.start();
  }

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void anOverwriteReadsNothing() {
    long reads = rig.stat(Stat.FLASH_READS);
    rig.client.set(KEY, Client.value(2, 100));

    assertThat(rig.stat(Stat.FLASH_READS)).isEqualTo(reads);
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(1);
    assertThat(rig.client.get(KEY)).isEqualTo(Client.value(2, 100));
  }

  @Test
  void aKeyThatWasFlushedDoesNotTakeItsRivalsSlot() {
    rig.client.flushAll(0);
    rig.client.set(RIVAL, Client.value(2, 100));
    for (int key = 0; key < 1000; key++) {
      rig.client.set("pushes the rival out of DRAM " + key, Client.value(key, 8000));
    }
    rig.client.set(KEY, Client.value(3, 100));

    assertThat(rig.client.get(RIVAL)).isEqualTo(Client.value(2, 100));
    assertThat(rig.client.get(KEY)).isEqualTo(Client.value(3, 100));
  }
}
