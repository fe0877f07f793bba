package io.slabwise.server;

import java.time.Instant;
import java.time.InstantSource;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;

/** A clock through which a test runs code of its own on a worker's thread. */
final class TrapClock implements InstantSource {
  /** A worker reads the clock to parse this. */
  private static final String READS_CLOCK = "touch trap 100 noreply\r\n";

  private final AtomicReference<Runnable> trap = new AtomicReference<>(() -> {});

  /** Returns once the client's worker has begun the action. */
  void runOnWorkerOf(Talk client, Runnable action) throws Exception {
    var begun = new CompletableFuture<Boolean>();
    trap.set(
        () -> {
          begun.complete(true);
          action.run();
        });
    client.send(READS_CLOCK);
    begun.get();
  }

  /** Keeps the client's worker from all work until the result is completed. */
  CompletableFuture<Boolean> holdWorkerOf(Talk client) throws Exception {
    var released = new CompletableFuture<Boolean>();
    runOnWorkerOf(client, released::join);
    return released;
  }

  @Override
  public Instant instant() {
    trap.getAndSet(() -> {}).run();
    return Instant.now();
  }
}
