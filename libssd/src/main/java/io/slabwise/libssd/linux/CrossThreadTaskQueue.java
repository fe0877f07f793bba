package io.slabwise.libssd.linux;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** Tasks that any thread adds and a loop's thread runs. Finding it empty takes no lock. */
final class CrossThreadTaskQueue {
  @GuardedBy("this")
  private final Queue<Runnable> tasks = new ArrayDeque<>();

  private volatile int size;

  synchronized void add(Runnable task) {
    tasks.add(task);
    size = tasks.size();
  }

  boolean isEmpty() {
    return size == 0;
  }

  /** Runs no more tasks than were waiting, so that one which adds itself cannot hog the loop. */
  int runWaiting() {
    int limit = size;
    int ran = 0;
    for (Runnable task; ran < limit && (task = take()) != null; ran++) {
      task.run();
    }
    return ran;
  }

  private synchronized @Nullable Runnable take() {
    Runnable task = tasks.poll();
    size = tasks.size();
    return task;
  }
}
