package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.format.ByteSizes;
import java.time.Instant;
import java.time.InstantSource;
import java.util.function.LongSupplier;

/**
 * The clock of expiry times. It starts as Unix time and then runs steadily, so a step of the wall
 * clock neither shortens nor lengthens a life. After such a step the two are apart, in later runs
 * too, and times that come from clients or go to them must be converted. Safe from any thread.
 */
public final class LifetimeClock implements InstantSource {
  private static final long LAST_SECONDS = 0xFFFF_FFFFL;

  /** Over half a second, so that a difference near the half does not round now up and now down. */
  private static final long LEAST_STEP_MILLIS = 700;

  private final InstantSource wall;
  private final LongSupplier steadyNanos;
  private volatile long baseMillis;
  private volatile long aheadSeconds;

  public LifetimeClock(InstantSource wall, LongSupplier steadyNanos) {
    this.wall = wall;
    this.steadyNanos = steadyNanos;
    setAhead(0);
  }

  public InstantSource wall() {
    return wall;
  }

  /** Goes on where the last run left off. For start-up only. */
  public void setAhead(long seconds) {
    aheadSeconds = seconds;
    baseMillis = wall.millis() + 1000 * seconds - steadyMillis();
  }

  /** How far it is ahead of the wall clock now. */
  public long aheadSeconds() {
    // It looks twice, since a thread may be held up between reading the two clocks.
    if (Math.abs(aheadMillis() - 1000 * aheadSeconds) > LEAST_STEP_MILLIS) {
      aheadSeconds = Math.round(aheadMillis() / 1000.0);
    }
    return aheadSeconds;
  }

  /** Its own time for a Unix time. 0, for never, stays 0. */
  public long fromUnix(long seconds) {
    return seconds == 0 ? 0 : clamp(seconds + aheadSeconds());
  }

  public long toUnix(long seconds) {
    return seconds == 0 ? 0 : clamp(seconds - aheadSeconds());
  }

  @Override
  public long millis() {
    return baseMillis + steadyMillis();
  }

  @Override
  public Instant instant() {
    return Instant.ofEpochMilli(millis());
  }

  private long aheadMillis() {
    return millis() - wall.millis();
  }

  private long steadyMillis() {
    return Math.floorDiv(steadyNanos.getAsLong(), 1_000_000);
  }

  private static long clamp(long seconds) {
    return ByteSizes.clamp(seconds, 1, LAST_SECONDS);
  }
}
