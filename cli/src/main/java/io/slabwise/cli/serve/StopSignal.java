package io.slabwise.cli.serve;

import io.slabwise.libssd.linux.Libc;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** Turns SIGTERM and SIGINT into a request to stop, and holds the JVM's exit until that is done. */
public final class StopSignal {
  private static final int SIGHUP = 1;
  private static final int SIGUSR1 = 10;
  private static final long SIG_IGN = 1;
  private static final CountDownLatch REQUESTED = new CountDownLatch(1);
  private static final CompletableFuture<Integer> EXIT_STATUS = new CompletableFuture<>();

  private StopSignal() {}

  /** Ends the process with this status, whether or not a signal has begun to end it. */
  public static void exit(int status) {
    EXIT_STATUS.complete(status);
    System.exit(status);
  }

  /** Until this is called a signal ends the process at once, which recovery is built to survive. */
  static void listen() {
    Runtime.getRuntime().addShutdownHook(new Thread(StopSignal::stop, "slabwise-stop"));
  }

  /** Log rotation sends these. The launcher ignores them even earlier, but may not be in use. */
  static void ignoreLogRotation() {
    Libc.CALLS.signal(SIGHUP, SIG_IGN);
    Libc.CALLS.signal(SIGUSR1, SIG_IGN);
  }

  /** Returns whether a stop has been requested. */
  static boolean await(Duration timeout) throws InterruptedException {
    return REQUESTED.await(timeout.toNanos(), TimeUnit.NANOSECONDS);
  }

  private static void stop() {
    REQUESTED.countDown();
    // Left alone, the JVM would report 128 plus the signal, which reads as a failure.
    Runtime.getRuntime().halt(EXIT_STATUS.join());
  }
}
