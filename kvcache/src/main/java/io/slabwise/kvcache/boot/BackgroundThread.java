package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The thread on which an engine in real time is made, does its background work, and stops. */
final class BackgroundThread {
  private static final Logger LOG = LoggerFactory.getLogger(BackgroundThread.class);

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
    opened.complete(engine);
    try {
      loop.runUntil(stopWanted::isDone);
      engine.stop();
      loop.close();
      stopped.complete(true);
    } catch (RuntimeException | Error e) {
      LOG.error("The engine has stopped, and every request will fail; restart it", e);
      engine.markBroken("the background thread has died: " + e);
      // Sessions may use its memory until the owner closes it.
      stopWanted.join();
      loop.close();
      engine.abandon();
      stopped.completeExceptionally(e);
    }
  }
}
