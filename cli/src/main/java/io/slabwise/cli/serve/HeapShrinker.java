package io.slabwise.cli.serve;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps the heap close to what is live. It can have no small ceiling, since a large device has a
 * large table of slabs; and Java 25's serial collector, unlike 17's, lets garbage grow the old
 * generation all the way to the ceiling before it collects there.
 */
final class HeapShrinker {
  private static final Duration PERIOD = Duration.ofMillis(100);
  private static final long SLACK_BYTES = 8 << 20;

  private HeapShrinker() {}

  static void start() {
    var thread = new Thread(HeapShrinker::collectWheneverItGrows, "slabwise-heap");
    thread.setDaemon(true);
    thread.start();
  }

  private static void collectWheneverItGrows() {
    Runtime runtime = Runtime.getRuntime();
    long heapBytes = runtime.totalMemory();
    while (true) {
      LockSupport.parkNanos(PERIOD.toNanos());
      if (runtime.totalMemory() > heapBytes + SLACK_BYTES) {
        System.gc();
        heapBytes = runtime.totalMemory();
      }
    }
  }
}
