package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.SweepTimes;
import java.util.Arrays;

/**
 * Counts a slab's records by how long they have left, on a log scale, to choose when to sweep it
 * again. Each sweep should find much to remove, so that a slab is read only a few times.
 */
final class ExpiryHistogram {
  private static final int BUCKETS_PER_DOUBLING = 4;
  private static final int BUCKETS = Integer.SIZE * BUCKETS_PER_DOUBLING + 1;

  /** One in this many of a slab's records is enough to read it for. */
  private static final int WORTHWHILE_DIVISOR = 4;

  /** Fewer are not kept waiting for records that have this many times as long to live. */
  private static final int GAP_FACTOR = 4;

  private final long nowSeconds;
  private final int[] counts = new int[BUCKETS];
  private final long[] mostSecondsLeft = new long[BUCKETS];
  private long firstExpirySeconds = Long.MAX_VALUE;

  ExpiryHistogram(long nowSeconds) {
    this.nowSeconds = nowSeconds;
  }

  void add(long expirySeconds) {
    long secondsLeft = Math.max(1, expirySeconds - nowSeconds);
    int bucket =
        (int) (BUCKETS_PER_DOUBLING * StrictMath.log((double) secondsLeft) / StrictMath.log(2));
    counts[bucket]++;
    mostSecondsLeft[bucket] = Math.max(mostSecondsLeft[bucket], secondsLeft);
    firstExpirySeconds = Math.min(firstExpirySeconds, expirySeconds);
  }

  /** {@link SweepTimes#NONE} if it is empty. */
  long firstExpirySeconds() {
    return firstExpirySeconds == Long.MAX_VALUE ? SweepTimes.NONE : firstExpirySeconds;
  }

  /**
   * When enough records will have expired to be worth a sweep, or all of them if that is little
   * later. {@link SweepTimes#NONE} if it is empty. {@code slabRecords} includes the dead ones.
   */
  long nextSweepSeconds(int slabRecords) {
    long wait = 0;
    int expired = 0;
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
      if (expired > 0
          && (expired * WORTHWHILE_DIVISOR >= slabRecords
              || mostSecondsLeft[bucket] > GAP_FACTOR * wait)) {
        break;
      }
      expired += counts[bucket];
      wait = Math.max(wait, mostSecondsLeft[bucket]);
    }
    long last = Arrays.stream(mostSecondsLeft).max().orElseThrow();
    boolean lastIsSoonAfter = last <= wait + wait / 4 + 1;
    return expired == 0 ? SweepTimes.NONE : nowSeconds + (lastIsSoonAfter ? last : wait);
  }
}
