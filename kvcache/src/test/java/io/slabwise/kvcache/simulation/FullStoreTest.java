package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A store with no room left, on its device or in its index. */
class FullStoreTest {
  private static final int SLABS = 128;
  private static final int SLAB_BYTES = 64 << 10;

  private final Rig rig = new Rig(new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1)));
  private final List<Integer> held = new ArrayList<>();
  private int nextKey;
  private int valueBytes = 1000;

  FullStoreTest() {
    rig.settings.mode(Mode.STORE);
  }

  @AfterEach
  void free() {
    rig.close();
  }

  @Test
  void smallCommitsStillFillFourFifthsOfTheDevice() {
    rig.start();
    fill(1);

    double share = (double) held.size() * valueBytes / (SLABS * SLAB_BYTES);
    System.out.println("Values fill this share of a full store: " + share);
    assertThat(share).isGreaterThanOrEqualTo(0.8);
    assertTakesDeletesAndThenWrites();
  }

  @Test
  void cleaningReadsManySmallCommitsAtOnce() {
    rig.start();
    fill(1);
    assertThat(rig.stat(Stat.ITEMS_COPIED)).isGreaterThan(held.size() / 2);
    assertThat(rig.stat(Stat.FLASH_READS)).isLessThan(held.size());
  }

  /** The granule is that of a drive of a hundred terabytes. */
  @Test
  void aBurstOfRecordsThatAreMostlyPaddingDoesNotStopANearlyFullStore() {
    rig.settings.leastGranuleBytes(1024);
    valueBytes = 980;
    rig.start();
    while (held.size() < 6600) {
      assertThat(addKeys(100)).isTrue();
    }
    int large = held.size();
    valueBytes = 8;
    fill(3000);

    assertThat(held.size()).isGreaterThan(large + 100);
    for (int key = 0; key < 1000; key++) {
      assertThat(rig.client.delete("key" + key).outcome).isEqualTo(Outcome.DONE);
    }
    assertThat(addKeys(100)).isTrue();
  }

  @Test
  void manyShardsShareOneLimitThroughOverwritesARestartAndAFlush() {
    rig.settings.threads(4).memoryBytes(32 << 20);
    rig.start();
    assertThat(addKeys(2000)).isTrue();
    nextKey = 0;
    held.clear();
    fill(50);
    int items = held.size();
    assertThat(items).isGreaterThan(6000);
    rig.stop();
    rig.start();
    fill(50);
    assertThat(held.size()).isLessThan(items * 101 / 100);
    assertThat(rig.client.flushAll(0)).isEqualTo(Outcome.DONE);
    held.clear();
    fill(50);
    assertThat(held.size()).isBetween(items * 97 / 100, items * 103 / 100);
  }

  @Test
  void aFullIndexRefusesWritesUntilKeysAreDeleted() {
    valueBytes = 8;
    rig.settings.memoryBytes(1400 << 10);
    rig.start();
    fill(500);

    assertThat(held.size()).isGreaterThan((int) (0.8 * (double) rig.stat(Stat.INDEX_CAPACITY)));
    rig.cutPower();
    rig.start();
    assertTakesDeletesAndThenWrites();
  }

  @Test
  void aFullStoreSurvivesManyCrashesDuringAndJustAfterStartUp() {
    rig.start();
    fill(16);
    rig.kill();
    long eventsOfStart = rig.machine.eventsDuring(rig::start);
    rig.kill();

    var random = new SplittableRandom(1);
    for (int crash = 0; crash < 150; crash++) {
      // A start reads before it writes, so most deaths are aimed at its second half.
      rig.machine.dieAfterEvents(random.nextLong(eventsOfStart / 3, eventsOfStart + 20));
      try {
        rig.start();
        rig.machine.pass(1_000_000_000);
        rig.kill();
      } catch (Machine.Death death) {
        rig.cutPower();
      }
    }

    rig.start();
    assertTakesDeletesAndThenWrites();
  }

  /** Writes new keys, so many to a commit, until one is refused. */
  private void fill(int keysPerCommit) {
    boolean refused = false;
    while (!refused) {
      refused = !addKeys(keysPerCommit);
    }
  }

  private boolean addKeys(int count) {
    var calls = new ArrayList<Client.Call>();
    for (int key = nextKey; key < nextKey + count; key++) {
      calls.add(Client.setting("key" + key, Client.value(key, valueBytes), 0, 0));
    }
    calls.forEach(rig.client.session::overwrite);
    int heldBefore = held.size();
    for (Client.Call call : calls) {
      rig.client.await(() -> call.outcome != null);
      if (call.outcome == Outcome.DONE) {
        held.add(nextKey);
      } else {
        assertThat(call.outcome).isEqualTo(Outcome.NO_SPACE);
      }
      nextKey++;
    }
    return held.size() == heldBefore + count;
  }

  private void assertTakesDeletesAndThenWrites() {
    int deletes = Math.min(2000, held.size() / 10);
    for (int i = deletes - 1; i >= 0; i--) {
      assertThat(rig.client.delete("key" + held.remove(10 * i)).outcome).isEqualTo(Outcome.DONE);
    }
    assertThat(addKeys(deletes / 4)).isTrue();
    for (int key : held) {
      assertThat(rig.client.get("key" + key)).isEqualTo(Client.value(key, valueBytes));
    }
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(held.size());
  }
}
