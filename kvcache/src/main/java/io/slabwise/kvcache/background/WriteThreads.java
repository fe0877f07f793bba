package io.slabwise.kvcache.background;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/**
 * The threads that compress, copy and checksum records beside the background thread. None starts
 * before it has work. Their work takes no shard's lock.
 */
public final class WriteThreads implements AutoCloseable {
  /** More would wait for the background thread, which claims and commits every record. */
  private static final int MAX_THREADS = 15;

  private static final CompletableFuture<Boolean> DONE = CompletableFuture.completedFuture(true);

  private final int count;
  private final Runnable wakeBackground;
  private final ExecutorService pool;

  public WriteThreads(int cores, Runnable wakeBackground) {
    this.wakeBackground = wakeBackground;
    count = countFor(cores);
    pool = Executors.newFixedThreadPool(Math.max(1, count), WriteThreads::newThread);
  }

  public static int countFor(int cores) {
    return Math.min(cores - 1, MAX_THREADS);
  }

  /** Whether a core is left once the background thread and one that serves requests have theirs. */
  boolean hasCoreToSpare() {
    return count > 1;
  }

  /**
   * Does some work at once or, if asked and there is one, on another thread, which then wakes the
   * background thread.
   */
  CompletableFuture<?> run(Runnable work, boolean elsewhere) {
    if (!elsewhere || count == 0) {
      work.run();
      return DONE;
    }
    var done = new CompletableFuture<Boolean>();
    pool.execute(
        () -> {
          try {
            work.run();
            done.complete(true);
          } catch (RuntimeException | Error e) {
            done.completeExceptionally(e);
          }
          wakeBackground.run();
        });
    return done;
  }

  /** Waits for the work that is out, so that the memory it uses may be freed. */
  @Override
  public void close() {
    pool.shutdown();
    boolean interrupted = false;
    while (!pool.isTerminated()) {
      try {
        pool.awaitTermination(1, TimeUnit.MINUTES);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private static Thread newThread(Runnable work) {
    var thread = new Thread(work, "slabwise-write");
    thread.setDaemon(true);
    return thread;
  }
}
