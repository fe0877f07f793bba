package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.nio.ByteBuffer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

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

  @ParameterizedTest
  @EnumSource
  void locksHoldAndCountersCountOnceTheBudgetIsSpent(Durability durability) {
    try (var cache =
        new VirtualCache(settings -> settings.writeBudgetDrivesPerDay(3).durability(durability))) {
      cache.setAll(1000, 1600, key -> VALUE);
      cache.loop.advance(3 * SECOND_NANOS);
      long refusedBefore = cache.stat(Stat.NOT_ADMITTED);

      assertThat(IntStream.range(0, 100))
          .allMatch(key -> add(cache, "lock" + key) && add(cache, "counter" + key));
      cache.loop.advance(3 * SECOND_NANOS);

      assertThat(cache.stat(Stat.NOT_ADMITTED) - refusedBefore).isEqualTo(200);
      for (int count = 1; count <= 2; count++) {
        for (int key = 0; key < 100; key++) {
          assertThat(add(cache, "lock" + key)).isFalse();
          assertThat(increment(cache, "counter" + key)).isEqualTo(count);
        }
        cache.loop.advance(3 * SECOND_NANOS);
      }
    }
  }

  @Test
  void aSyncedWriteThatTheBudgetRefusesIsAnsweredAtOnce() {
    try (var cache =
        new VirtualCache(
            settings -> settings.writeBudgetDrivesPerDay(3).durability(Durability.SYNC))) {
      cache.setAll(1000, 1600, key -> VALUE);
      long refusedBefore = cache.stat(Stat.NOT_ADMITTED);
      long startNanos = cache.loop.nanoTime();

      cache.setAll(0, 10, key -> VALUE);

      assertThat(cache.stat(Stat.NOT_ADMITTED) - refusedBefore).isEqualTo(10);
      assertThat(cache.loop.nanoTime() - startNanos).as("virtual time").isLessThan(SECOND_NANOS);
    }
  }

  /** As memcached's add, of one zero byte. Returns whether it stored. */
  private static boolean add(VirtualCache cache, String key) {
    return cache.client.update(
                key, (item, draft) -> item == null ? writeByte(draft, 0) : Action.KEEP)
            .seen
        == null;
  }

  /** As memcached's incr, of one byte. Returns the new count, or -1 on a miss. */
  private static int increment(VirtualCache cache, String key) {
    Client.Got before =
        cache.client.update(
                key,
                (item, draft) ->
                    item == null
                        ? Action.KEEP
                        : writeByte(draft, item.buffer().get(item.valueStart()) + 1))
            .seen;
    return before == null ? -1 : before.value().get(0) + 1;
  }

  private static Action writeByte(ItemDraft draft, int value) {
    draft.head.set(ByteBuffer.wrap(new byte[] {(byte) value}), 0, 1);
    return Action.WRITE;
  }
}
