package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Memory;

/**
 * Wakes a sleeping loop. It is one descriptor that is readable while the loop has work: an epoll
 * set of an eventfd for other threads, a timerfd for the next timer, and the loop's io_uring. Only
 * {@link #signal} is thread-safe.
 */
final class LoopWakeup implements AutoCloseable {
  static final long NEVER = Long.MAX_VALUE;

  private static final int FLAGS = Libc.O_CLOEXEC | Libc.O_NONBLOCK;
  private static final int CLOCK_MONOTONIC = 1;
  private static final int TFD_TIMER_ABSTIME = 1;
  private static final int EPOLL_CTL_ADD = 1;
  private static final long NANOS_PER_SECOND = 1_000_000_000;

  // Places in the calls' arguments. The number 1 serves both as an eventfd increment and as an
  // epoll_event for EPOLLIN. What the kernel writes at DISCARD_OFFSET is never read.
  private static final int ONE_OFFSET = 0;
  private static final int DISCARD_OFFSET = 16;
  private static final int ITIMERSPEC_OFFSET = 32;
  private static final int ALARM_SECONDS_OFFSET = 48;
  private static final int ALARM_NANOS_OFFSET = 56;

  private final int epoll = Libc.orThrow(CALLS.epoll_create1(Libc.O_CLOEXEC), "make an epoll set");
  private final int event = Libc.orThrow(CALLS.eventfd(0, FLAGS), "make an eventfd");
  private final int timer =
      Libc.orThrow(CALLS.timerfd_create(CLOCK_MONOTONIC, FLAGS), "make a timerfd");
  private final Memory arguments = Memory.allocate(64);

  LoopWakeup() {
    arguments.buffer().putLong(ONE_OFFSET, 1);
    watch(event);
    watch(timer);
  }

  int fd() {
    return epoll;
  }

  void watch(int fd) {
    long readable = arguments.address() + ONE_OFFSET;
    Libc.orThrow(CALLS.epoll_ctl(epoll, EPOLL_CTL_ADD, fd, readable), "watch a descriptor");
  }

  void signal() {
    CALLS.write(event, arguments.address() + ONE_OFFSET, Long.BYTES);
  }

  /** Takes back a signal, and returns whether there was one. */
  boolean clear() {
    return CALLS.read(event, arguments.address() + DISCARD_OFFSET, Long.BYTES) > 0;
  }

  /** Replaces the alarm, even one that has gone off. The clock is {@link System#nanoTime}'s. */
  void setAlarm(long atNanos) {
    long setting = atNanos == NEVER ? 0 : Math.max(1, atNanos);
    arguments.buffer().putLong(ALARM_SECONDS_OFFSET, setting / NANOS_PER_SECOND);
    arguments.buffer().putLong(ALARM_NANOS_OFFSET, setting % NANOS_PER_SECOND);
    CALLS.timerfd_settime(timer, TFD_TIMER_ABSTIME, arguments.address() + ITIMERSPEC_OFFSET, 0);
  }

  /** Sleeps until there is work, or for the time in whole milliseconds. May wake early. */
  void await(long timeoutNanos) {
    int millis = (int) Math.min(Integer.MAX_VALUE, (timeoutNanos - 1) / 1_000_000 + 1);
    CALLS.epoll_wait(epoll, arguments.address() + DISCARD_OFFSET, 1, millis);
  }

  @Override
  public void close() {
    CALLS.close(epoll);
    CALLS.close(event);
    CALLS.close(timer);
    arguments.close();
  }
}
