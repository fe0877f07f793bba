package io.slabwise.libssd.time;

/** A task that waits for its time. Those due at the same time run by their rising order. */
public record ScheduledTask(long atNanos, long order, Runnable task)
    implements Comparable<ScheduledTask> {
  @Override
  public int compareTo(ScheduledTask other) {
    int byTime = Long.compare(atNanos, other.atNanos);
    return byTime != 0 ? byTime : Long.compare(order, other.order);
  }
}
