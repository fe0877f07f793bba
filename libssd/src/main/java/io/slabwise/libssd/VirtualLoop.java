package io.slabwise.libssd;

import io.slabwise.libssd.time.ScheduledTask;
import java.time.Instant;
import java.time.InstantSource;
import java.util.PriorityQueue;
import java.util.Queue;

/**
 * A loop whose time jumps to the next event instead of passing. Everything that shares it runs on
 * one thread, in an order that repeats exactly.
 */
public final class VirtualLoop implements IoLoop, InstantSource {
  private static final long EPOCH_MILLIS = 1_700_000_000_000L;

  private final Queue<ScheduledTask> events = new PriorityQueue<>();
  private long scheduled;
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
    events.add(new ScheduledTask(Math.max(atNanos, nowNanos), scheduled++, task));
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
    if (events.isEmpty() || events.element().atNanos() > deadlineNanos) {
      return false;
    }
    nowNanos = events.element().atNanos();
    events.remove().task().run();
    return true;
  }
}
