package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The default policy, through changes of workload and restarts. */
class LearnedEvictionTest {
  private static final ByteBuffer BYTES = Client.value(1, 32 << 10);
  private static final int REQUESTS = 10_000;

  /** Looks skewed keys up in a cache, and in an exact LRU that has all of its flash. */
  private static final class LookAside {
    private final SplittableRandom random = new SplittableRandom(1);
    private final Map<Integer, Integer> lru = new LinkedHashMap<>(16, 0.75f, true);
    private final VirtualCache cache;
    private long lruBytes;

    LookAside(VirtualCache cache) {
      this.cache = cache;
    }

    /** Returns the cache's misses over the LRU's. */
    double run(int requests, int firstKey, IntUnaryOperator bytesOfKey) {
      int misses = 0;
      int lruMisses = 0;
      for (int request = 0; request < requests; request++) {
        int key = firstKey + (int) Math.exp(4 + 6.5 * random.nextDouble());
        int bytes = bytesOfKey.applyAsInt(key);
        ByteBuffer got = cache.client.get("key" + key);
        if (got == null || got.limit() != bytes) {
          misses++;
          cache.set(key, BYTES.slice(0, bytes));
        }
        lruMisses += hitsInLru(key, bytes) ? 0 : 1;
      }
      return (double) misses / lruMisses;
    }

    private boolean hitsInLru(int key, int bytes) {
      Integer old = lru.put(key, bytes);
      lruBytes += bytes - (old == null ? 0 : old);
      while (lruBytes > VirtualCache.FLASH_BYTES) {
        lruBytes -= lru.remove(lru.keySet().iterator().next());
      }
      return old != null && old == bytes;
    }
  }

  @Test
  void itRecoversWhenAllThePopularKeysChange() {
    try (var cache = new VirtualCache(settings -> {})) {
      var client = new LookAside(cache);
      client.run(3 * REQUESTS, 0, key -> 8000);

      double atOnce = client.run(REQUESTS, 1_000_000, key -> 8000);
      double later = client.run(REQUESTS, 1_000_000, key -> 8000);

      System.out.printf("New keys miss %.3f of the LRU's, and then %.3f%n", atOnce, later);
      assertThat(atOnce).isLessThan(1.1);
      assertThat(later).isLessThan(0.95);
    }
  }

  @Test
  void itRecoversWhenAllTheSizesChange() {
    try (var cache = new VirtualCache(settings -> {})) {
      var client = new LookAside(cache);
      client.run(3 * REQUESTS, 0, key -> key % 2 == 0 ? 500 : 8000);
      IntUnaryOperator changed = key -> key % 2 == 0 ? 24_000 : 2000;

      double atOnce = client.run(REQUESTS, 0, changed);
      double later = client.run(REQUESTS, 0, changed);

      System.out.printf("New sizes miss %.3f of the LRU's, and then %.3f%n", atOnce, later);
      assertThat(atOnce).isLessThan(1);
      assertThat(later).isLessThan(0.9);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, REQUESTS})
  void aBulkLoadKeepsItsNewestItemsAndCopiesLittle(int requestsBefore) {
    ByteBuffer value = BYTES.slice(0, 8000);
    try (var cache = new VirtualCache(settings -> {})) {
      new LookAside(cache).run(requestsBefore, 0, key -> 8000);
      long copiedBefore = cache.stat(Stat.ITEMS_COPIED);

      cache.setAll(1_000_000, 1_006_000, key -> value);

      assertThat(cache.hits(1_005_700, 1_006_000, key -> value)).isEqualTo(300);
      assertThat(cache.stat(Stat.ITEMS_COPIED) - copiedBefore).isLessThan(1000);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void aKeyThatComesBackIsNotShownAsReadUntilItIs(int sets) {
    try (var cache = new VirtualCache(settings -> {})) {
      var wasRead = new ArrayList<Boolean>();
      cache.set(0, BYTES.slice(0, 10));
      cache.client.delete("key0");
      for (int set = 0; set < sets; set++) {
        cache.set(0, BYTES.slice(0, 10));
      }

      for (int read = 0; read < 2; read++) {
        cache.client.update(
            "key0",
            (item, draft) -> {
              wasRead.add(item.wasHit());
              return Request.Action.KEEP;
            });
      }

      assertThat(wasRead).containsExactly(false, true);
    }
  }

  @Test
  void aRestartSetsOffNoFutileCopying() {
    try (var cache = new VirtualCache(settings -> {})) {
      new LookAside(cache).run(2 * REQUESTS, 0, key -> 8000);
      cache.restart();

      cache.setAll(1_000_000, 1_002_000, key -> BYTES.slice(0, 8000));

      assertThat(cache.stat(Stat.FLASH_BYTES_WRITTEN)).isLessThan(2000 * 8000 * 5 / 4);
    }
  }

  @Test
  void onASmallDeviceDramAddsRoomAndACleanStopKeepsWhatIsHot() {
    ByteBuffer value = BYTES.slice(0, 8000);
    int hot = 400;
    try (var cache = new VirtualCache(settings -> settings.memoryBytes(12 << 20))) {
      int misses = 0;
      for (int key = hot; key < 12_000; key += 100) {
        cache.setAll(key, key + 100, any -> value);
        for (int hotKey = 0; hotKey < hot; hotKey++) {
          if (cache.client.get("key" + hotKey) == null) {
            misses++;
            cache.set(hotKey, value);
          }
        }
      }

      assertThat(misses).isLessThan(hot * 102 / 100);
      assertThat(cache.stat(Stat.DRAM_ONLY_ITEMS)).isGreaterThan(hot / 2);
      assertThat(cache.stat(Stat.CURR_ITEMS) * 8000).isGreaterThan(VirtualCache.FLASH_BYTES);

      cache.restart();

      assertThat(cache.hits(0, hot, key -> value)).isEqualTo(hot);
    }
  }

  @Test
  void aDramTierFullOfItemsThatAreOnlyThereStillTakesWritesAndStops() {
    ByteBuffer value = BYTES.slice(0, 8000);
    try (var cache =
        new VirtualCache(settings -> settings.memoryBytes(32 << 20).writeBudgetDrivesPerDay(1))) {
      for (int key = 0; key < 4000; key += 500) {
        cache.setAll(key, key + 500, any -> value);
        cache.hits(0, key + 500, any -> value);
      }
      assertThat(cache.stat(Stat.DRAM_ONLY_ITEMS)).isGreaterThan(1800);

      cache.restart();

      assertThat(cache.hits(0, 4000, key -> value)).isGreaterThan(1600);
    }
  }
}
