package io.slabwise.kvcache.journal;

import io.slabwise.libssd.IoLoop;
import java.time.InstantSource;

/**
 * When a cache was last up, by both clocks, so that a step of the wall clock hides no downtime.
 *
 * @param steadyMillis by a clock that starts anew with the machine; 0 if unknown
 */
public record AliveTime(long wallMillis, long steadyMillis) {
  /** A time service makes small corrections all the time. */
  private static final long TOLERATED_STEP_MILLIS = 1000;

  public static AliveTime now(InstantSource wall, IoLoop loop) {
    return new AliveTime(wall.millis(), loop.nanoTime() / 1_000_000);
  }

  /** Negative if the wall clock has gone back, so that there is no telling. */
  public long millisUntil(AliveTime later) {
    long byWall = later.wallMillis - wallMillis;
    long bySteadyClock = steadyMillis == 0 ? 0 : Math.max(0, later.steadyMillis - steadyMillis);
    return byWall < -TOLERATED_STEP_MILLIS ? byWall : Math.max(byWall, bySteadyClock);
  }
}
