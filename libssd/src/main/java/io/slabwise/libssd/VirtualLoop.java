package io.slabwise.libssd;

import io.slabwise.libssd.time.TimerQueue;
import java.time.Instant;
import java.time.InstantSource;

/**
 * A loop whose time jumps to the next event instead of passing. Everything that shares it runs on
 * one thread, in an order that repeats exactly.
 */
public final class VirtualLoop implements IoLoop, InstantSource {
  private static final long EPOCH_MILLIS = 1_700_000_000_000L;

  private final TimerQueue events = new TimerQueue();
  private long nowNanos;

  @Override
  public long nanoTime() {
    return nowNanos;
  }

  @Override
  public long millis() {
    return EPOCH_MILLIS + nowNanos / 1_000_000;
  }

  @Override
  public Instant instant() {
    return Instant.ofEpochMilli(millis());
  }

  @Override
  public void execute(Runnable task) {
    schedule(nowNanos, task);
  }

  @Override
  public void schedule(long atNanos, Runnable task) {
    events.add(Math.max(atNanos, nowNanos), task);
  }

  @Override
  public void submit() {}

  @Override
  public int poll() {
    int ran = 0;
    while (runNext(nowNanos)) {
      ran++;
    }
    return ran;
  }

  /** Runs one event only, so that a caller can look, or crash, between any two. */
  @Override
  public void await(long timeoutNanos) {
    if (!runNext(nowNanos + timeoutNanos)) {
      nowNanos += timeoutNanos;
    }
  }

  /** Lets time pass, running every event on the way. */
  public void advance(long nanos) {
    long untilNanos = nowNanos + nanos;
    do {
      await(untilNanos - nowNanos);
    } while (nowNanos < untilNanos);
    poll();
  }

  /** Forgets every pending event, as the death of a process does. The loop stays usable. */
  @Override
  public void close() {
    events.clear();
  }

  private boolean runNext(long deadlineNanos) {
    if (events.size() == 0 || events.nextNanos() > deadlineNanos) {
      return false;
    }
    nowNanos = events.nextNanos();
    events.runNext();
    return true;
  }
}
