package io.slabwise.libssd.time;

import java.util.PriorityQueue;

/** Tasks that wait for their time. Those due at the same time run in the order they were added. */
public final class TimerQueue {
  public static final long NEVER = Long.MAX_VALUE;

  private record ScheduledTask(long atNanos, long order, Runnable task)
      implements Comparable<ScheduledTask> {
    @Override
    public int compareTo(ScheduledTask other) {
      int byTime = Long.compare(atNanos, other.atNanos);
      return byTime != 0 ? byTime : Long.compare(order, other.order);
    }
  }

  private final PriorityQueue<ScheduledTask> waiting = new PriorityQueue<>();
  private long added;

  public void add(long atNanos, Runnable task) {
    waiting.add(new ScheduledTask(atNanos, added++, task));
  }

  public int size() {
    return waiting.size();
  }

  /** When the first task is due, or {@link #NEVER}. */
  public long nextNanos() {
    ScheduledTask next = waiting.peek();
    return next == null ? NEVER : next.atNanos;
  }

  public void runNext() {
    waiting.remove().task.run();
  }

  public void clear() {
    waiting.clear();
  }
}
