package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A touch writes a journal entry and not its value, and lasts as a set does. */
class TouchTest {
  private static final int SLABS = 128;
  private static final int SLAB_BYTES = 128 << 10;

  private final Rig rig = new Rig(new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1)));
  private int keys = 500;
  private int valueBytes = 8000;

  /** How much of the file lies before the items. */
  private int flushedBytes;

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void itCostsFlashFarLessThanItsValue() {
    fill(Mode.CACHE);
    long writtenBytes = rig.stat(Stat.FLASH_BYTES_WRITTEN);
    IntStream.rangeClosed(1, 5).forEach(round -> touchAll(nowSeconds() + 100 * round));
    rig.stop();

    assertThat(rig.stat(Stat.FLASH_BYTES_WRITTEN) - writtenBytes).isLessThan(100L * 5 * keys);
  }

  @ParameterizedTest
  @EnumSource
  void itOutlastsAKillCompactionAndTheMovingOfItsRecord(Mode mode) {
    flushedBytes = SLABS * SLAB_BYTES / 2;
    fill(mode);
    long later = nowSeconds() + 10_000;
    touchAll(later - 1);
    touchAll(later);
    rig.kill();
    rig.machine.pass(100_000_000_000L);
    rig.start();
    assertThat(keysExpiringAt(later)).isEqualTo(keys);

    while (rig.stat(Stat.JOURNAL_COMPACTIONS) < 2) {
      IntStream.range(0, 100).forEach(i -> rig.client.touch("key0", later + i % 2 - 1));
      rig.machine.pass(1_000_000);
    }
    rig.kill();
    rig.start();
    assertThat(keysExpiringAt(later)).isEqualTo(keys);

    rig.stop();
    rig.settings.sizeBytes(SLABS * SLAB_BYTES / 2);
    rig.start();
    assertThat(rig.stat(Stat.ITEMS_COPIED)).isPositive();
    rig.kill();
    rig.start();
    assertThat(keysExpiringAt(later)).isEqualTo(keys);
  }

  @Test
  void aStoreShrinksPastItsExpiredItemsButNotPastTouchedOnes() {
    keys = 1000;
    fill(Mode.STORE);
    touchAll(nowSeconds() + 1000);
    rig.kill();
    rig.machine.pass(100_000_000_000L);
    rig.settings.sizeBytes(SLABS * SLAB_BYTES / 4);
    assertThatThrownBy(rig::start).hasMessageContaining("1000 items need --size");

    rig.machine.pass(1000_000_000_000L);
    rig.start();
    assertThat(rig.stat(Stat.TOTAL_SLABS)).isEqualTo(SLABS / 4);
  }

  @Test
  void aShorterLifeHoldsAfterAKill() {
    fill(Mode.CACHE);
    touchAll(nowSeconds() + 2);
    rig.kill();
    rig.start();
    assertThat(rig.client.get("key0")).isNotNull();
    rig.machine.pass(3_000_000_000L);

    assertThat(IntStream.range(0, keys)).allMatch(key -> rig.client.get("key" + key) == null);
  }

  @ParameterizedTest
  @EnumSource
  void moreThanMemoryHoldsAreRewritten(Mode mode) {
    keys = 8000;
    valueBytes = 300;
    fill(mode);
    long later = nowSeconds() + 10_000;
    touchAll(later);
    rig.stop();
    assertThat(rig.stat(Stat.TOTAL_ITEMS)).isBetween(1L, keys / 2L);

    rig.start();
    assertThat(keysExpiringAt(later)).isEqualTo(keys);
  }

  @ParameterizedTest
  @EnumSource
  void withLessMemoryNoItemGetsItsOldTimeBack(Mode mode) {
    keys = 8000;
    valueBytes = 300;
    fill(mode);
    long later = nowSeconds() + 10_000;
    touchAll(later);
    rig.stop();
    rig.settings.memoryBytes(2 << 20);

    if (mode == Mode.STORE) {
      assertThatThrownBy(rig::start).hasMessageContaining("raise --memory");
    } else {
      rig.start();
      assertThat(keysExpiringAt(later))
          .isEqualTo(rig.stat(Stat.CURR_ITEMS))
          .isBetween(keys / 2L, keys - 1L);
    }
  }

  /** Leaves the items on flash alone, with a minute to live. */
  private void fill(Mode mode) {
    rig.settings.mode(mode).durability(Durability.BUFFERED);
    rig.start();
    IntStream.range(0, flushedBytes / valueBytes)
        .forEach(key -> rig.client.set("flushed" + key, Client.value(key, valueBytes)));
    rig.client.flushAll(0);
    long expirySeconds = nowSeconds() + 60;
    for (int key = 0; key < keys; key++) {
      rig.client.set("key" + key, Client.value(key, valueBytes), 0, expirySeconds);
    }
    rig.stop();
    rig.start();
  }

  private void touchAll(long expirySeconds) {
    for (int key = 0; key < keys; key++) {
      assertThat(rig.client.touch("key" + key, expirySeconds).seen).isNotNull();
    }
  }

  private long keysExpiringAt(long expirySeconds) {
    return IntStream.range(0, keys)
        .filter(
            key -> {
              Client.Got got = rig.client.read("key" + key).seen;
              return got != null
                  && got.expirySeconds() == expirySeconds
                  && got.value().equals(Client.value(key, valueBytes));
            })
        .count();
  }

  private long nowSeconds() {
    return rig.machine.clock().millis() / 1000;
  }
}
