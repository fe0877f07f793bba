package io.slabwise.kvcache.embed;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A thread that runs asynchronous calls in turns: it starts those that have come, submits their
 * reads together, and completes the futures of those that have ended. So callbacks run outside the
 * engine, and a call made by one reaches the next turn without a wake-up or a deeper stack.
 */
final class AsyncCallThread extends Thread {

  /** Enough to keep a device busy. Calls beyond it would only hold their partial results longer. */
  private static final int MAX_STARTED_KEYS = 2048;

  private static final int KEYS_PER_TURN = 32;

  /** A submit costs as much as dozens of calls, so it waits for this many keys that need one... */
  private static final int WAITING_KEYS_PER_SUBMIT = 64;

  /** ...unless this many have been started since the last, or there is nothing else to do. */
  private static final int STARTED_KEYS_PER_SUBMIT = 512;

  private final SessionDriver driver;
  private final CallLimiter limiter;
  private final Queue<SubmittedCall<?>> arrived = new ConcurrentLinkedQueue<>();
  private final Queue<SubmittedCall<?>> ended = new ArrayDeque<>();
  private final SubmittedCall<?>[] started = new SubmittedCall<?>[MAX_STARTED_KEYS];
  private final CompletableFuture<Boolean> stopped = new CompletableFuture<>();
  private int startedCount;
  private int startedKeys;
  private int waitingKeysSinceSubmit;
  private int keysSinceSubmit;
  private boolean answering;

  /** What the limiter has yet to be told. Once a turn, so that workers seldom meet there. */
  private long limiterChangeBytes;

  private volatile boolean mayBeAsleep;
  private volatile boolean stopping;
  private volatile @Nullable Throwable failure;

  AsyncCallThread(SessionDriver driver, CallLimiter limiter, int number) {
    super("slabwise-worker-" + number);
    this.driver = driver;
    this.limiter = limiter;
    setDaemon(true);
  }

  /** Only for this thread to ask. */
  boolean isAnsweringFor(CallLimiter other) {
    return answering && limiter == other;
  }

  <T> CompletableFuture<T> submitFromCallback(ApiCall<T> call) {
    limiter.requireOpen();
    limiterChangeBytes += CallLimiter.bytesOf(call);
    return submit(call);
  }

  /** Takes a call that the limiter has let in. Any thread. */
  <T> CompletableFuture<T> submit(ApiCall<T> call) {
    var task = new SubmittedCall<>(call);
    arrived.add(task);
    if (failure != null) {
      failArrived(failure);
    } else if (mayBeAsleep) {
      mayBeAsleep = false;
      wake();
    }
    return task.future;
  }

  /** Ends the thread, once no call is under way. */
  void finish() {
    stopping = true;
    wake();
    stopped.join();
  }

  @Override
  public void run() {
    try {
      while (!stopping) {
        turn();
      }
    } catch (RuntimeException | Error e) {
      driver.health().fail(e);
      failure = e;
      for (int i = 0; i < startedCount; i++) {
        started[i].fail(e);
      }
      failArrived(e);
    } finally {
      stopped.complete(true);
    }
  }

  private void turn() {
    startSome();
    boolean busy = !ended.isEmpty() || canStart();
    if (!busy
        || waitingKeysSinceSubmit >= WAITING_KEYS_PER_SUBMIT
        || keysSinceSubmit >= STARTED_KEYS_PER_SUBMIT) {
      submitAndPoll();
    }
    if (!ended.isEmpty()) {
      answerEnded();
    }
  }

  private void startSome() {
    Session session = driver.session();
    int first = startedCount;
    for (int limit = startedKeys + KEYS_PER_TURN; startedKeys < limit && canStart(); ) {
      SubmittedCall<?> task = arrived.remove();
      task.position = startedCount;
      started[startedCount++] = task;
      startedKeys += task.keys;
      task.call.expect(session);
    }
    session.prefetch();
    for (int i = first; i < startedCount; i++) {
      SubmittedCall<?> task = started[i];
      int endedBefore = ended.size();
      task.call.start(session, task);
      keysSinceSubmit += task.keys;
      waitingKeysSinceSubmit += ended.size() == endedBefore ? task.keys : 0;
    }
  }

  private void submitAndPoll() {
    keysSinceSubmit = 0;
    waitingKeysSinceSubmit = 0;
    // Whoever adds a call after the look at the queue sees this, and wakes the loop.
    mayBeAsleep = ended.isEmpty();
    driver.loop().await(ended.isEmpty() && !canStart() ? Long.MAX_VALUE : 0);
    mayBeAsleep = false;
  }

  private void answerEnded() {
    answering = true;
    try {
      for (SubmittedCall<?> task = ended.poll(); task != null; task = ended.poll()) {
        SubmittedCall<?> last = started[--startedCount];
        last.position = task.position;
        started[last.position] = last;
        started[startedCount] = null;
        startedKeys -= task.keys;
        task.answer();
      }
    } finally {
      answering = false;
      limiter.adjust(limiterChangeBytes);
      limiterChangeBytes = 0;
    }
  }

  private boolean canStart() {
    return startedKeys < MAX_STARTED_KEYS && !arrived.isEmpty();
  }

  private void wake() {
    driver.loop().execute(() -> {});
  }

  private void failArrived(Throwable cause) {
    for (SubmittedCall<?> task = arrived.poll(); task != null; task = arrived.poll()) {
      task.fail(cause);
    }
  }

  private final class SubmittedCall<T> implements Consumer<Outcome> {
    final ApiCall<T> call;
    final CompletableFuture<T> future = new CompletableFuture<>();
    final int keys;
    int position;
    private Outcome outcome = Outcome.DEVICE_ERROR;

    SubmittedCall(ApiCall<T> call) {
      this.call = call;
      keys = Math.max(1, Math.min(call.keys(), MAX_STARTED_KEYS / 8));
    }

    @Override
    public void accept(Outcome how) {
      outcome = how;
      ended.add(this);
    }

    void answer() {
      limiterChangeBytes -= CallLimiter.bytesOf(call);
      try {
        future.complete(call.result(outcome));
      } catch (RuntimeException | Error e) {
        future.completeExceptionally(e);
      }
    }

    void fail(Throwable cause) {
      limiter.leave(call);
      future.completeExceptionally(cause);
    }
  }
}
