package io.slabwise.kvcache.embed;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.boot.Futures;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Chooses the thread for each call. An asynchronous one goes to a worker. A blocking one borrows a
 * driver and runs on its caller's thread, which saves two context switches; if none is free, it
 * joins a worker's batch.
 */
public final class CallDispatcher implements AutoCloseable {
  /** One for the worker, and one to lend. */
  public static final int SESSIONS_PER_WORKER = 2;

  private final Engine engine;
  private final CallLimiter limiter = new CallLimiter();
  private final List<SessionDriver> drivers = new ArrayList<>();
  private final List<AsyncCallThread> workers = new ArrayList<>();
  private final Deque<SessionDriver> lendable = new ConcurrentLinkedDeque<>();

  @GuardedBy("this")
  private boolean closed;

  /** Owns the engine from now, even if it throws. */
  public CallDispatcher(Engine engine) {
    this.engine = engine;
    try {
      while (drivers.size() < engine.settings().threads()) {
        lendable.push(openDriver());
        var worker = new AsyncCallThread(openDriver(), limiter, workers.size());
        worker.start();
        workers.add(worker);
      }
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  public <T> CompletableFuture<T> submit(ApiCall<T> call) {
    Thread caller = Thread.currentThread();
    if (caller instanceof AsyncCallThread own && own.isAnsweringFor(limiter)) {
      return own.submitFromCallback(call);
    }
    // A worker that waited for room could be the one that has to make it.
    limiter.enter(call, !(caller instanceof AsyncCallThread));
    return anyWorker().submit(call);
  }

  public <T> T run(ApiCall<T> call) {
    requireMayBlock();
    limiter.enter(call, true);
    SessionDriver driver = lendable.poll();
    if (driver == null) {
      return Futures.join(anyWorker().submit(call));
    }
    Outcome outcome;
    try {
      outcome = driver.run(call);
      // One that has thrown may have reads under way, and is not lent again.
      lendable.push(driver);
    } finally {
      limiter.leave(call);
    }
    return call.result(outcome);
  }

  public static void requireMayBlock() {
    if (Thread.currentThread() instanceof AsyncCallThread) {
      throw new IllegalStateException(
          "a callback may not block a slabwise thread; use async(), or give the callback an executor");
    }
  }

  @Override
  public void close() {
    requireMayBlock();
    limiter.close();
    synchronized (this) {
      if (!closed) {
        closed = true;
        workers.forEach(AsyncCallThread::finish);
        // The loops go first: they wait for reads that a failed session has left behind.
        drivers.forEach(driver -> driver.loop().close());
        engine.close();
      }
    }
  }

  private SessionDriver openDriver() {
    SessionDriver driver = SessionDriver.open(engine);
    drivers.add(driver);
    return driver;
  }

  private AsyncCallThread anyWorker() {
    return workers.get(ThreadLocalRandom.current().nextInt(workers.size()));
  }
}
