package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The thread on which an engine in real time is made, does its background work, and stops. */
final class BackgroundThread {

  private final IoLoop loop = NativeLoop.open();
  private final CompletableFuture<FlashEngine> opened = new CompletableFuture<>();
  private final CompletableFuture<Boolean> stopWanted = new CompletableFuture<>();
  private final CompletableFuture<Boolean> stopped = new CompletableFuture<>();

  /** Returns the engine, which any thread may close, once it is open. */
  Engine start(Function<IoLoop, FlashEngine> open) {
    var thread = new Thread(() -> run(open), "slabwise-flash");
    thread.setDaemon(true);
    thread.start();
    return Futures.join(opened);
  }

  private void stop() {
    if (stopWanted.complete(true)) {
      loop.execute(() -> {});
    }
    Futures.join(stopped);
  }

  private void run(Function<IoLoop, FlashEngine> open) {
    FlashEngine engine;
    try {
      engine = open.apply(loop);
    } catch (RuntimeException | Error e) {
      loop.close();
      opened.completeExceptionally(e);
      return;
    }
    engine.setCloser(this::stop);
    HealthMonitor health = engine.health();
    health.addListener(() -> loop.execute(() -> {}));
    opened.complete(engine);
    try {
      loop.runUntil(() -> stopWanted.isDone() || health.level() == Health.BROKEN);
      engine.stop();
      loop.close();
      stopped.complete(true);
    } catch (RuntimeException | Error e) {
      health.fail(e);
      engine.failWaitingRequests();
      // Sessions may use its memory until the owner closes it.
      stopWanted.join();
      try {
        loop.close();
        engine.abandon();
      } finally {
        stopped.completeExceptionally(e);
      }
    }
  }
}
