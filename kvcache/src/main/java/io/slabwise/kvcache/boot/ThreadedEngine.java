package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The engine in real time, with a thread of its own for the background work. */
final class ThreadedEngine implements Engine {
  private static final Logger LOG = LoggerFactory.getLogger(ThreadedEngine.class);

  private final IoLoop loop = NativeLoop.open();
  private final CompletableFuture<FlashEngine> opened = new CompletableFuture<>();
  private final CompletableFuture<Boolean> closeWanted = new CompletableFuture<>();
  private final CompletableFuture<Boolean> closed = new CompletableFuture<>();
  private final FlashEngine engine;

  ThreadedEngine(Function<IoLoop, FlashEngine> open) {
    var thread = new Thread(() -> run(open), "slabwise-flash");
    thread.setDaemon(true);
    thread.start();
    engine = join(opened);
  }

  @Override
  public Settings settings() {
    return engine.settings();
  }

  @Override
  public InstantSource clock() {
    return engine.clock();
  }

  @Override
  public Session openSession(IoLoop sessionLoop) {
    return engine.openSession(sessionLoop);
  }

  @Override
  public EngineStats stats() {
    return engine.stats();
  }

  @Override
  public OrderedKeys orderedKeys() {
    return engine.orderedKeys();
  }

  @Override
  public List<String> describe() {
    return engine.describe();
  }

  @Override
  public void close() {
    if (closeWanted.complete(true)) {
      loop.execute(() -> {});
    }
    join(closed);
  }

  private void run(Function<IoLoop, FlashEngine> open) {
    FlashEngine running;
    try {
      running = open.apply(loop);
    } catch (RuntimeException | Error e) {
      loop.close();
      opened.completeExceptionally(e);
      return;
    }
    opened.complete(running);
    try {
      loop.runUntil(closeWanted::isDone);
      running.close();
      loop.close();
      closed.complete(true);
    } catch (RuntimeException | Error e) {
      LOG.error("The engine has stopped, and every request will fail; restart it", e);
      running.markBroken();
      // Sessions may use its memory until the owner closes it.
      closeWanted.join();
      loop.close();
      running.abandon();
      closed.completeExceptionally(e);
    }
  }

  private static <T> T join(CompletableFuture<T> future) {
    try {
      return future.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }
}
