package io.slabwise.kvcache.session;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.IoProgress;
import io.slabwise.libssd.IoLoop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * Gives up on a session's reads that take too long. A drive that has had such a read, and has ended
 * none since, is silent: requests do not wait for it, but for one now and then that finds out when
 * it is back. It counts checks and not time, so a process that was suspended gives up on nothing.
 */
final class ReadDeadlines {
  private static final long CHECK_NANOS = 250_000_000;

  /** A read that may be given up on. Its buffer stays the drive's until it does end. */
  abstract static class TimedRead {
    private long lastCheck = Long.MAX_VALUE;
    private boolean isOverdue;

    abstract Drive drive();

    abstract void giveUp();
  }

  private final IoLoop loop;
  private final IoProgress progress;
  private final long allowedChecks;
  private final Runnable afterCheck;
  private final Runnable check = this::check;
  private final List<TimedRead> reads = new ArrayList<>();
  private final List<Drive> silent = new ArrayList<>();
  private long checks;
  private int started;
  private int overdue;
  private boolean isCheckScheduled;
  private boolean mayTrySilent;

  ReadDeadlines(IoLoop loop, IoProgress progress, Duration limit, Runnable afterCheck) {
    this.loop = loop;
    this.progress = progress;
    this.afterCheck = afterCheck;
    allowedChecks = limit.toNanos() / CHECK_NANOS;
  }

  /** Each read is named once, however often it is reused. */
  void watch(TimedRead read) {
    reads.add(read);
  }

  boolean mayStart(Drive drive) {
    return silent.isEmpty() || mayTrySilent || !silent.contains(drive);
  }

  /** Whether to wait for the reads under way would be to wait without a limit. */
  boolean areAllOverdue() {
    return overdue > 0 && overdue == started;
  }

  void start(TimedRead read) {
    boolean isSilent = !silent.isEmpty() && silent.contains(read.drive());
    mayTrySilent &= !isSilent;
    read.lastCheck = checks + (isSilent ? 0 : allowedChecks);
    started++;
    scheduleCheck();
  }

  /** Returns whether anyone still waits for it. */
  boolean end(TimedRead read) {
    started--;
    read.lastCheck = Long.MAX_VALUE;
    if (!silent.isEmpty()) {
      silent.remove(read.drive());
    }
    if (!read.isOverdue) {
      return true;
    }
    read.isOverdue = false;
    countOverdue(-1);
    return false;
  }

  void close() {
    reads.clear();
    started = 0;
  }

  private void scheduleCheck() {
    if (!isCheckScheduled) {
      isCheckScheduled = true;
      loop.schedule(loop.nanoTime() + CHECK_NANOS, check);
    }
  }

  private void check() {
    isCheckScheduled = false;
    checks++;
    // By number, since a request that hears of it may start another read.
    for (int i = 0; i < reads.size(); i++) {
      TimedRead read = reads.get(i);
      if (read.lastCheck < checks && !read.isOverdue) {
        read.isOverdue = true;
        countOverdue(1);
        if (!silent.contains(read.drive())) {
          silent.add(read.drive());
        }
        read.giveUp();
      }
    }
    if (started > 0) {
      afterCheck.run();
      scheduleCheck();
    }
    mayTrySilent = true;
  }

  private void countOverdue(int change) {
    overdue += change;
    progress.countOverdueRead(change);
  }
}
