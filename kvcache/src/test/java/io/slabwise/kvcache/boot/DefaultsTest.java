package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.testing.VirtualCache.FLASH_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a cache with default settings does for its user. */
class DefaultsTest {
  private static final int VALUE_BYTES = 2000;
  private static final int CAPACITY = FLASH_BYTES / (VALUE_BYTES + 48);
  private static final long SECOND = 1_000_000_000L;

  @AutoClose private final VirtualCache cache = new VirtualCache(settings -> {});

  private static ByteBuffer value(int key) {
    return Client.value(key, VALUE_BYTES);
  }

  @Test
  void nothingIsEvictedWhileAThirdOfTheDeviceIsUnused() {
    int keys = CAPACITY * 2 / 3;
    cache.setAll(0, keys, DefaultsTest::value);
    new SplittableRandom(1).ints(3L * CAPACITY, 0, keys).forEach(key -> cache.set(key, value(key)));
    assertThat(cache.stat(Stat.COPY_CLEANS)).isGreaterThan(VirtualCache.SLABS);
    assertThat(cache.hits(0, keys, DefaultsTest::value)).isEqualTo(keys);
  }

  @ParameterizedTest
  @ValueSource(ints = {10, 400})
  void endlessOverwritesOfAFewKeysDoNotPushOutTheOthers(int hotKeys) {
    int keys = CAPACITY * 8 / 10;
    cache.setAll(0, keys, DefaultsTest::value);
    new SplittableRandom(1)
        .ints(3L * CAPACITY, 0, hotKeys)
        .forEach(key -> cache.set(key, value(key)));
    assertThat(cache.hits(0, keys, DefaultsTest::value)).isEqualTo(keys);
  }

  @Test
  void itemsThatAreOverwrittenAgainAndAgainSeldomReachFlash() {
    cache.setAll(0, CAPACITY / 2, DefaultsTest::value);
    cache.loop.advance(3 * SECOND);
    long writtenBefore = cache.stat(Stat.FLASH_BYTES_WRITTEN);
    for (int i = 0; i < 30_000; i++) {
      cache.set(i % 20, value(i % 20));
    }
    assertThat(cache.stat(Stat.FLASH_BYTES_WRITTEN) - writtenBefore).isLessThan(300L * VALUE_BYTES);
  }

  @Test
  void onePassOverColdKeysDoesNotFlushTheWorkingSet() {
    int keys = CAPACITY / 2;
    cache.setAll(0, keys, DefaultsTest::value);
    cache.hits(0, keys, DefaultsTest::value);
    cache.setAll(keys, keys + 3 * CAPACITY, DefaultsTest::value);
    assertThat(cache.hits(0, keys, DefaultsTest::value)).isEqualTo(keys);
    assertThat(cache.stat(Stat.EVICTIONS)).isGreaterThan(2L * CAPACITY);
  }

  @Test
  void expiredSlabsGoBeforeAnythingIsEvicted() {
    int keys = CAPACITY * 8 / 10;
    cache.setAll(0, keys, DefaultsTest::value);
    for (int key = keys; key < keys + CAPACITY; key++) {
      cache.client.set("key" + key, value(key), 0, cache.loop.millis() / 1000 + 2);
      cache.loop.advance(SECOND / 100);
    }
    assertThat(cache.hits(0, keys, DefaultsTest::value)).isEqualTo(keys);
    assertThat(cache.stat(Stat.RECLAIMED)).isGreaterThan(CAPACITY / 2);
  }

  @Test
  void aHitOnFlashCostsOneReadAndASetOrAMissNone() {
    cache.setAll(0, 1000, DefaultsTest::value);
    cache.restart();
    cache.loop.advance(SECOND);
    long reads = cache.stat(Stat.FLASH_READS);
    cache.setAll(0, 500, DefaultsTest::value);
    assertThat(cache.hits(1000, 2000, DefaultsTest::value)).isZero();
    assertThat(cache.stat(Stat.FLASH_READS)).isEqualTo(reads);
    assertThat(cache.hits(500, 1000, DefaultsTest::value)).isEqualTo(500);
    assertThat(cache.stat(Stat.FLASH_READS)).isEqualTo(reads + 500);
  }

  @Test
  void itemsLatelyWrittenOrReadAreServedFromDram() {
    cache.setAll(0, CAPACITY / 2, DefaultsTest::value);
    assertThat(cache.client.read("key" + (CAPACITY / 2 - 100)).seen.fromFlash()).isFalse();
    assertThat(cache.client.read("key0").seen.fromFlash()).isTrue();
    for (int key = 1; key < CAPACITY / 2; key++) {
      cache.client.read("key" + key);
      if (key % 100 == 1) {
        assertThat(cache.client.read("key0").seen.fromFlash()).isFalse();
      }
    }
  }

  @Test
  void anIdleCacheWritesNothingAndHoldsNothingBack() {
    new SplittableRandom(1)
        .ints(2L * CAPACITY, 0, CAPACITY)
        .forEach(key -> cache.set(key, value(key)));
    cache.loop.advance(10 * SECOND);
    long written = cache.stat(Stat.FLASH_BYTES_WRITTEN);
    cache.loop.advance(600 * SECOND);
    assertThat(cache.stat(Stat.FLASH_BYTES_WRITTEN)).isEqualTo(written);
    assertThat(cache.stat(Stat.BUFFERED_BYTES)).isZero();
  }

  @Test
  void aFullIndexEvictsAndNeverFails() {
    try (var small = new VirtualCache(settings -> settings.memoryBytes(2 << 20))) {
      int keys = (int) small.stat(Stat.INDEX_CAPACITY) * 5 / 4;
      small.setAll(0, keys, key -> Client.value(key, 8));
      assertThat(small.stat(Stat.INDEX_EVICTIONS)).isPositive();
      int held = small.hits(0, keys, key -> Client.value(key, 8));
      assertThat((long) held).isEqualTo(small.stat(Stat.CURR_ITEMS)).isGreaterThan(keys * 3L / 4);
      small.restart();
      assertThat(small.hits(0, keys, key -> Client.value(key, 8))).isEqualTo(held);
    }
  }
}
