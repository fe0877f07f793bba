package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.nio.ByteBuffer;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A drive does nothing for a while. All times are the simulation's. */
class PausedDriveTest {
  private static final long SECOND = 1_000_000_000L;
  private static final int SMALL_ITEMS = 40_000;

  private final Rig rig = new Rig(new SimulatedFile(512, 64 << 10, Faults.seeded(1)));
  private final Pauses pauses = new Pauses();

  PausedDriveTest() {
    rig.wrapper = pauses::around;
  }

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void setsGoIntoMemoryWhileThereIsRoomAndNoneIsLost() {
    rig.settings.memoryBytes(16 << 20);
    rig.start();
    pause(4);
    long longestNanos = longestOf(2400, key -> rig.client.set("k" + key, value(key)), SECOND / 500);
    restart();

    assertThat(longestNanos).isLessThan(SECOND / 3);
    assertThat(hits(2400, 4000)).isEqualTo(2400);
  }

  @Test
  void aFillLosesNothingToPausesThatEndInTime() {
    rig.start();
    for (int key = 0; key < 4000; key++) {
      if (key % 1000 == 0) {
        rig.machine.pass(SECOND);
        pause(4);
      }
      rig.client.set("k" + key, Client.value(key, 4000));
    }
    rig.machine.pass(5 * SECOND);

    assertThat(hits(4000, 4000)).isEqualTo(4000);
  }

  @Test
  void aFrozenDriveMakesACacheForgetRatherThanBlock() {
    fill(100, 4000);
    pause(25);
    long longestNanos = longestOf(3000, key -> rig.client.set("new" + key, value(key)), 0);
    assertThat(rig.client.set("k0", value(1))).isEqualTo(Outcome.DONE);

    assertThat(longestNanos).isBetween(4 * SECOND, 6 * SECOND);
    assertThat(rig.client.get("new200")).isEqualTo(value(200));
    assertThat(rig.engine().health().level()).isEqualTo(Health.DRIVE_STALLED);
    rig.machine.pass(30 * SECOND);
    assertThat(rig.engine().health().level()).isEqualTo(Health.HEALTHY);
    assertThat(rig.client.get("k0")).isNotEqualTo(value(0));
    assertThat(rig.client.get("k1")).isEqualTo(value(1));
  }

  @Test
  void aReadEndsAsAMissAndOnlyTheFirstWaitsLong() {
    fill(100, 4000);
    pause(20);

    assertThat(longestOf(1, key -> assertThat(rig.client.get("k0")).isNull(), 0))
        .isBetween(2 * SECOND, 5 * SECOND / 2);
    assertThat(longestOf(50, key -> assertThat(rig.client.get("k" + key)).isNull(), SECOND / 10))
        .isLessThan(SECOND / 3);
    assertThat(rig.client.delete("k0").outcome).isEqualTo(Outcome.DONE);
    rig.machine.pass(20 * SECOND);
    assertThat(rig.client.get("k0")).isNull();
    assertThat(hits(100, 4000)).isEqualTo(99);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void changesGoOnPastAFullJournalAndOutlastALaterEnd(boolean kills) {
    fill(SMALL_ITEMS, 8);
    pause(10);
    long longestNanos = longestOf(10_000, this::overwrite, 0);
    rig.machine.pass(kills ? 15 * SECOND : 0);
    if (kills) {
      rig.kill();
      rig.start();
    } else {
      restart();
    }

    assertThat(longestNanos).isLessThan(SECOND / 3);
    assertThat(hits(SMALL_ITEMS, 8)).isEqualTo(SMALL_ITEMS - 10_000);
  }

  @Test
  void aKillWhileTombstonesWaitEmptiesTheCache() {
    fill(SMALL_ITEMS, 8);
    pause(10);
    IntStream.range(0, 10_000).forEach(this::overwrite);
    rig.kill();
    rig.start();

    assertThat(rig.stat(Stat.CURR_ITEMS)).isZero();
  }

  @Test
  void moreChangesThanMemoryCanNoteEmptyItToo() {
    fill(SMALL_ITEMS, 8);
    pause(10);
    IntStream.range(0, 30_000).forEach(this::overwrite);
    restart();

    assertThat(hits(SMALL_ITEMS, 8)).isZero();
    assertThat(rig.log.text()).contains("The cache is emptied");
  }

  @Test
  void aStoreWaitsAndAtLastGivesErrors() {
    rig.settings.mode(Mode.STORE);
    fill(10, 4000);
    pause(20);
    assertThat(rig.client.set("waits", value(1))).isEqualTo(Outcome.DONE);

    pause(100);
    assertThat(rig.client.set("fails", value(2))).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(rig.client.read("k0").outcome).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(longestOf(1, key -> rig.client.set("fails at once", value(3)), 0)).isZero();
    rig.machine.pass(100 * SECOND);
    assertThat(rig.client.set("works", value(4))).isEqualTo(Outcome.DONE);
    assertThat(hits(10, 4000)).isEqualTo(10);
  }

  private static ByteBuffer value(int key) {
    return Client.value(key, 4000);
  }

  private void overwrite(int key) {
    assertThat(rig.client.set("k" + key, Client.value(~key, 8))).isEqualTo(Outcome.DONE);
  }

  /** After a restart, so that all are on flash alone. */
  private void fill(int keys, int valueBytes) {
    rig.start();
    IntStream.range(0, keys)
        .forEach(key -> rig.client.set("k" + key, Client.value(key, valueBytes)));
    restart();
  }

  private void restart() {
    rig.stop();
    rig.start();
  }

  private void pause(int seconds) {
    pauses.pauseUntil(rig.machine.nanoTime() + seconds * SECOND);
  }

  /** How many keys have their first value. */
  private long hits(int keys, int valueBytes) {
    return IntStream.range(0, keys)
        .filter(key -> Client.value(key, valueBytes).equals(rig.client.get("k" + key)))
        .count();
  }

  private long longestOf(int requests, IntConsumer request, long gapNanos) {
    long longestNanos = 0;
    for (int number = 0; number < requests; number++) {
      long startNanos = rig.machine.nanoTime();
      request.accept(number);
      longestNanos = Math.max(longestNanos, rig.machine.nanoTime() - startNanos);
      rig.machine.pass(gapNanos);
    }
    return longestNanos;
  }
}
