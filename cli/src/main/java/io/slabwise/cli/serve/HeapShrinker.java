package io.slabwise.cli.serve;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * Collects garbage whenever the heap has grown, which keeps the process within its memory. A small
 * -Xmx would not do, since a large device has a large table of slabs. Without this, Java 25's
 * serial collector, unlike 17's, lets garbage fill the whole heap before it collects the old
 * generation.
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
