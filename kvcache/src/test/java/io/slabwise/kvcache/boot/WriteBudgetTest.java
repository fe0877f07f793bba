package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class WriteBudgetTest {
  private static final int REQUESTS = 60_000;
  private static final long REQUEST_NANOS = 1_000_000;
  private static final double RUNS_PER_DAY = 86_400e9 / REQUESTS / REQUEST_NANOS;

  private record Result(long misses, double writtenBytes) {}

  /** Looks skewed keys up at a steady rate, and fills a share of the misses. */
  private static Result run(double budgetBytes, double filledShare) {
    try (var cache =
        new VirtualCache(
            settings -> settings.writeBudgetBytesPerDay((long) (budgetBytes * RUNS_PER_DAY)))) {
      var random = new SplittableRandom(1);
      var value = Client.value(1, 4000);
      long misses = 0;
      for (int request = 1; request <= REQUESTS; request++) {
        String key = "key" + (int) Math.exp(4 + 9 * random.nextDouble());
        boolean fills = random.nextDouble() < filledShare;
        if (cache.client.get(key) == null) {
          misses++;
          if (fills) {
            cache.client.set(key, value);
          }
        }
        cache.loop.advance(Math.max(0, request * REQUEST_NANOS - cache.loop.nanoTime()));
      }
      return new Result(misses, cache.stat(Stat.FLASH_BYTES_WRITTEN));
    }
  }

  @Test
  void halfTheWritesAreSpentBetterThanByChance() {
    double budgetBytes = run(0, 1).writtenBytes / 2;
    Result budgeted = run(budgetBytes, 1);
    Result byChance = run(0, 0.55);
    assertThat(budgeted.writtenBytes / budgetBytes).isCloseTo(1, within(0.05));
    assertThat(byChance.writtenBytes).isGreaterThan(budgeted.writtenBytes);
    assertThat(budgeted.misses).isLessThan(byChance.misses);
  }

  @Test
  void aCleanStopWritesWhatTheDefaultDidNotAdmit() {
    try (var cache = new VirtualCache(settings -> settings.writeBudgetDrivesPerDay(1))) {
      cache.setAll(0, 1500, key -> Client.value(key, 1000));
      assertThat(cache.stat(Stat.DRAM_ONLY_ITEMS)).isGreaterThan(500);

      cache.restart();

      assertThat(cache.hits(0, 1500, key -> Client.value(key, 1000))).isEqualTo(1500);
    }
  }

  @Test
  void anItemThatLeavesDramUnwrittenDoesNotReviveItsOldValue() {
    try (var cache = new VirtualCache(settings -> {})) {
      cache.setAll(0, 8000, key -> Client.value(key, 1000));
      cache.settings.writeBudgetDrivesPerDay(1);
      cache.restart();

      cache.setAll(0, 8000, key -> Client.value(~key, 1000));
      cache.restart();

      assertThat(cache.hits(0, 8000, key -> Client.value(~key, 1000))).isBetween(1, 4000);
    }
  }

  @Test
  void aWriteThatIsNotAdmittedStillKillsTheOldValue() {
    try (var cache = new VirtualCache(settings -> settings.gc(CleaningRule.LOCALITY))) {
      cache.setAll(0, 2000, key -> Client.value(key, 1000));
      cache.settings.writeBudgetDrivesPerDay(1);
      cache.restart();
      cache.setAll(0, 2000, key -> Client.value(~key, 1000));
      long turnedAway = cache.stat(Stat.NOT_ADMITTED);
      cache.restart();
      assertThat(turnedAway).isGreaterThan(1000);
      assertThat(cache.hits(0, 2000, key -> Client.value(~key, 1000))).isBetween(1, 1000);
    }
  }
}
