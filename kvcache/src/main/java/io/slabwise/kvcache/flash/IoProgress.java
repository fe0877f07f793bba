package io.slabwise.kvcache.flash;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.format.ByteSizes;
import java.util.Arrays;

/**
 * Tells a drive that is only slow from one that does nothing. The background thread notes whenever
 * every drive has ended something, or has nothing to do. It may be held up by the drive itself, so
 * it is the threads that wait for it who look at the time.
 */
public final class IoProgress {
  /** A process that was suspended must not take that time for the drive's. */
  private static final long MAX_NANOS_PER_LOOK = 1_000_000_000L;

  /** By how long a drive has done nothing. docs/restart.md says what each means for requests. */
  public enum Pace {
    MOVING(0),
    PAUSED(250),
    FROZEN(5000),
    GONE(30_000);

    private final long fromNanos;

    Pace(long fromMillis) {
      fromNanos = fromMillis * 1_000_000;
    }

    public boolean isAsBadAs(Pace other) {
      return compareTo(other) >= 0;
    }
  }

  // By drive, with reads apart: a frozen file system still reads. For the background thread.
  private final int[] inFlight;
  private final boolean[] hasEnded;

  private volatile long advances;
  private volatile Pace pace = Pace.MOVING;

  @GuardedBy("this")
  private HealthMonitor health = new HealthMonitor();

  @GuardedBy("this")
  private long seenAdvances = -1;

  @GuardedBy("this")
  private long lookedAtNanos;

  @GuardedBy("this")
  private long stillNanos;

  @GuardedBy("this")
  private int overdueReads;

  @GuardedBy("this")
  private boolean isDiskFull;

  IoProgress(int drives) {
    inFlight = new int[2 * drives];
    hasEnded = new boolean[2 * drives];
  }

  public synchronized void reportTo(HealthMonitor monitor) {
    health = monitor;
  }

  /** As of the last look. Any thread. */
  public Pace pace() {
    return pace;
  }

  /** To be called at each background step. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the background thread writes it.
  public void noteStep() {
    for (int kind = 0; kind < inFlight.length; kind++) {
      if (inFlight[kind] > 0 && !hasEnded[kind]) {
        return;
      }
    }
    Arrays.fill(hasEnded, false);
    advances++;
    if (pace != Pace.MOVING) {
      setPace(Pace.MOVING);
    }
  }

  /** Brings the pace up to date. Any thread, now and then while it waits. */
  public synchronized Pace look(long nowNanos) {
    long sinceLookNanos = ByteSizes.clamp(nowNanos - lookedAtNanos, 0, MAX_NANOS_PER_LOOK);
    stillNanos = seenAdvances == advances ? stillNanos + sinceLookNanos : 0;
    seenAdvances = advances;
    lookedAtNanos = nowNanos;
    Pace reached = Pace.MOVING;
    for (Pace each : Pace.values()) {
      reached = stillNanos >= each.fromNanos ? each : reached;
    }
    setPace(reached);
    return pace;
  }

  /** Counts a request's read that has been given up on, or with -1 has ended after all. */
  public synchronized void countOverdueRead(int change) {
    overdueReads += change;
    setPace(pace);
  }

  /** There is no telling when room will be made, so nothing is to wait for that. */
  synchronized void noteFullDisk(String reason) {
    isDiskFull = true;
    health.raise(Health.DISK_FULL, reason);
    setPace(Pace.GONE);
  }

  synchronized void noteRoomOnDisk() {
    isDiskFull = false;
    seenAdvances = -1;
    setPace(Pace.MOVING);
    health.clear(Health.DISK_FULL);
  }

  void count(Drive drive, boolean isRead, int change) {
    int kind = 2 * drive.index() + (isRead ? 1 : 0);
    inFlight[kind] += change;
    hasEnded[kind] |= change < 0;
  }

  private synchronized void setPace(Pace newPace) {
    pace = isDiskFull ? Pace.GONE : newPace;
    if (newPace.isAsBadAs(Pace.FROZEN) || overdueReads > 0) {
      health.raise(Health.DRIVE_STALLED, "a drive has not answered for seconds");
    } else {
      health.clear(Health.DRIVE_STALLED);
    }
  }
}
