package io.slabwise.server.net;

import io.netty.channel.ManualIoEventLoop;

/**
 * Waits for a worker's next events. Going to sleep and being woken takes longer than serving a
 * request, so it first polls for a moment, as long as that pays at least one time in three. A quiet
 * server sleeps.
 */
final class Waiter {
  /** As a timeout: none. */
  static final long UNTIL_AN_EVENT = 0;

  private static final long POLL_NANOS = 100_000;
  private static final int MAX_CREDIT = 8;
  private static final int WAITS_BETWEEN_TRIALS = 64;

  private final ManualIoEventLoop eventLoop;

  /** Polling goes on while this is positive; below that it counts down to the next trial. */
  private int credit;

  Waiter(ManualIoEventLoop eventLoop) {
    this.eventLoop = eventLoop;
  }

  /** Returns once it has handled some events, or the time is up. */
  void await(long timeoutNanos) {
    if (credit <= -WAITS_BETWEEN_TRIALS) {
      credit = 1;
    }
    if (credit > 0 && poll()) {
      credit = Math.min(MAX_CREDIT, credit + 2);
    } else {
      credit--;
      eventLoop.run(timeoutNanos);
    }
  }

  private boolean poll() {
    if (eventLoop.runNow() > 0) {
      return true;
    }
    for (long startNanos = System.nanoTime(); System.nanoTime() - startNanos < POLL_NANOS; ) {
      if (eventLoop.runNow() > 0) {
        return true;
      }
    }
    return false;
  }
}
