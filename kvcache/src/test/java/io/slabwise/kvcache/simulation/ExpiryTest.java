package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Expired items go without being asked for, and finding them takes few reads. */
class ExpiryTest {
  private static final int SLABS = 128;
  private static final int SLAB_BYTES = 128 << 10;
  private static final int VALUE_BYTES = 1000;
  private static final int KEYS = 4000;
  private static final long HELD_BYTES = KEYS * VALUE_BYTES;

  private final Rig rig = new Rig(new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1)));
  private int valueBytes = VALUE_BYTES;

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void sessionsAreHeldAmongShortLivedPages() {
    start(Mode.CACHE);
    for (int key = 0; key < 8 * KEYS; key++) {
      set(key, key % 8 == 0 ? 1800 : 2);
      rig.machine.pass(1_000_000);
    }
    pass(10);

    assertThat(rig.stat(Stat.EVICTIONS)).isZero();
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS);
    assertThat(IntStream.range(0, KEYS)).allMatch(key -> rig.client.get("key" + 8 * key) != null);
  }

  @Test
  void aFullStoreEmptiesItself() {
    rig.settings.scans(true);
    start(Mode.STORE);
    int held = fillUntilRefused(key -> 20);
    pass(25);

    assertThat(rig.stat(Stat.CURR_ITEMS)).isZero();
    assertThat(rig.stat(Stat.BYTES)).isZero();
    assertThat(rig.orderedKeys().list(new byte[0], null, 1)).isEmpty();
    assertThat(rig.stat(Stat.FREE_SLABS)).isGreaterThan(SLABS * 9 / 10);
    assertThat(fillUntilRefused(key -> 0)).isGreaterThan(held * 9 / 10);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFullStoreDoesNotWaitForItsSlabsToBeDue(boolean restarts) {
    start(Mode.STORE);
    int held = fillUntilRefused(key -> key % 2 * 800);
    if (restarts) {
      rig.stop();
    }
    pass(830);
    if (restarts) {
      rig.start();
    }

    assertThat(IntStream.range(held, held + held / 3)).allMatch(key -> set(key, 0) == Outcome.DONE);
  }

  @ParameterizedTest
  @EnumSource
  void aMinorityGoesAfterAKillAndIsNotSoughtAgain(Mode mode) {
    start(mode);
    fill(key -> key % 20 == 0 ? 30 : key % 20 == 1 ? 300 : 86_400);
    rig.kill();
    rig.start();

    assertThat(bytesReadIn(20)).as("no more than the journal").isLessThan(SLAB_BYTES / 2);
    pass(40);
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS - KEYS / 20);
    rig.kill();
    rig.start();
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS - KEYS / 20);
    assertThat(bytesReadIn(200)).isLessThan(HELD_BYTES / 10);
    pass(70);
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS - KEYS / 10);
  }

  @ParameterizedTest
  @EnumSource
  void oneItemInAnOpenSlabGoes(Mode mode) {
    start(mode);
    set(0, 0);
    set(1, 5);
    pass(8);

    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aTouchMovesTheEndEitherWay(boolean kills) {
    start(Mode.CACHE);
    fill(key -> key < KEYS / 2 ? 0 : 20);
    rig.client.touch("key7", nowSeconds() + 5);
    rig.client.touch("key" + (KEYS - 500), nowSeconds() + 1000);
    if (kills) {
      rig.kill();
      rig.start();
    }
    pass(45);

    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS / 2);
    assertThat(rig.client.get("key" + (KEYS - 500))).isNotNull();
  }

  @Test
  void aCacheReadsOnlyTheSummariesOfOneLifetime() {
    start(Mode.CACHE);
    fill(key -> 60);

    assertThat(bytesReadIn(70)).isLessThan(HELD_BYTES / 4);
    assertThat(rig.stat(Stat.CURR_ITEMS)).isZero();
    assertThat(rig.stat(Stat.RECLAIMED)).isEqualTo(KEYS);
  }

  @Test
  void aSlabOfManyLifetimesIsReadAFewTimes() {
    start(Mode.CACHE);
    var random = new SplittableRandom(1);
    fill(key -> random.nextInt(10, 2000));

    assertThat(bytesReadIn(2010)).isLessThan(6 * HELD_BYTES);
    assertThat(rig.stat(Stat.CURR_ITEMS)).isZero();
  }

  @Test
  void withoutLifetimesNothingIsRead() {
    start(Mode.CACHE);
    fill(key -> 0);

    assertThat(bytesReadIn(100)).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aStoreThatIsOutOfMemoryDoesNotWaitForItsSlabsToBeDue(boolean scans) {
    valueBytes = 8;
    rig.settings.memoryBytes(2100 << 10).scans(scans);
    start(Mode.STORE);
    int held = fillUntilRefused(key -> key % 2 * 800);
    assertThat(rig.stat(Stat.FREE_SLABS)).isGreaterThan(SLABS / 4);

    pass(810);

    assertThat(set(held, 0)).isEqualTo(Outcome.DONE);
    assertThat(rig.stat(Stat.RECLAIMED)).isPositive();
  }

  @Test
  void thePapersProfileLeavesThem() {
    rig.settings.profile(Settings.Profile.PAPER).memoryBytes(8 << 20);
    start(Mode.CACHE);
    fill(key -> 5);

    assertThat(bytesReadIn(100)).isZero();
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(KEYS);
  }

  private void start(Mode mode) {
    rig.settings.mode(mode).durability(Durability.BUFFERED);
    rig.start();
  }

  /** A life of 0 has no end. */
  private Outcome set(int key, int lifeSeconds) {
    long expirySeconds = lifeSeconds == 0 ? 0 : nowSeconds() + lifeSeconds;
    return rig.client.set("key" + key, Client.value(key, valueBytes), 0, expirySeconds).outcome;
  }

  private void fill(IntUnaryOperator lifeSeconds) {
    IntStream.range(0, KEYS).forEach(key -> set(key, lifeSeconds.applyAsInt(key)));
    pass(3);
  }

  private int fillUntilRefused(IntUnaryOperator lifeSeconds) {
    int key = 0;
    while (set(key, lifeSeconds.applyAsInt(key)) == Outcome.DONE) {
      key++;
    }
    return key;
  }

  private long bytesReadIn(int seconds) {
    long before = rig.stat(Stat.FLASH_BYTES_READ);
    pass(seconds);
    return rig.stat(Stat.FLASH_BYTES_READ) - before;
  }

  private void pass(int seconds) {
    rig.machine.pass(seconds * 1_000_000_000L);
  }

  private long nowSeconds() {
    return rig.machine.clock().millis() / 1000;
  }
}
