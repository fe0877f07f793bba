package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** Items with a time to live, in a cache. */
class LifetimesTest {
  private static final long SECOND_NANOS = 1_000_000_000;
  private static final int VALUE_BYTES = 2000;
  private static final int FITTING = VirtualCache.FLASH_BYTES / VALUE_BYTES;
  private static final ByteBuffer VALUE = Client.value(1, VALUE_BYTES);

  private static void set(VirtualCache cache, String key, int lifeSeconds) {
    cache.client.set(key, VALUE, 0, cache.loop.millis() / 1000 + lifeSeconds);
  }

  @Test
  void itemsWithALifetimeDisplaceOnesWithoutThatAreNoLongerRead() {
    try (var cache = new VirtualCache(settings -> {})) {
      for (int key = 0; key < FITTING; key++) {
        cache.set(key, VALUE);
        cache.hits(key, key + 1, any -> VALUE);
        cache.hits(key, key + 1, any -> VALUE);
      }

      int keys = FITTING * 2 / 5;
      int hits = 0;
      for (int pass = 1; pass <= 4; pass++) {
        hits = 0;
        for (int key = 0; key < keys; key++) {
          if (cache.client.get("other" + key) == null) {
            set(cache, "other" + key, 3600);
          } else {
            hits++;
          }
          cache.loop.advance(100_000);
        }
      }

      assertThat(hits).isGreaterThan(keys * 95 / 100);
    }
  }

  @Test
  void expiredPagesGiveWayBeforeLiveSessions() {
    try (var cache = new VirtualCache(settings -> {})) {
      int sessions = FITTING * 60 / 256;
      for (int session = 0; session < sessions; session++) {
        set(cache, "key" + session, 1800);
        for (int page = 0; page < 7; page++) {
          set(cache, "page" + session + "." + page, 2);
        }
        cache.loop.advance(30 * SECOND_NANOS / sessions);
      }

      assertThat(cache.hits(0, sessions, key -> VALUE)).isGreaterThan(sessions * 99 / 100);
    }
  }

  @Test
  void whatTheBudgetRefusesLivesInDramUntilItExpires() {
    try (var cache = new VirtualCache(settings -> settings.writeBudgetDrivesPerDay(3))) {
      cache.setAll(1000, 1600, key -> VALUE);
      cache.loop.advance(3 * SECOND_NANOS);
      long itemsBefore = cache.stat(Stat.CURR_ITEMS);
      long refusedBefore = cache.stat(Stat.NOT_ADMITTED);
      ByteBuffer lock = Client.value(1, 1);

      for (int key = 0; key < 200; key++) {
        cache.client.set("key" + key, lock, 0, cache.loop.millis() / 1000 + 10);
      }
      cache.loop.advance(3 * SECOND_NANOS);

      assertThat(cache.stat(Stat.NOT_ADMITTED) - refusedBefore).isEqualTo(200);
      assertThat(cache.hits(0, 200, key -> lock)).isEqualTo(200);

      cache.loop.advance(60 * SECOND_NANOS);

      assertThat(cache.stat(Stat.CURR_ITEMS)).isEqualTo(itemsBefore);
    }
  }
}
