package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Counters;
import io.slabwise.kvcache.flash.Owners;
import io.slabwise.kvcache.session.Operation.Kind;
import io.slabwise.kvcache.shard.Signals;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayDeque;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/** Runs a thread's requests: tries each, and tries again when its read is in or flash has moved. */
public final class EngineSession implements Session {
  private static final long NEVER = Long.MAX_VALUE;

  /** An epoch that has always ended. */
  private static final long ANY_STEP = 0;

  private final Parts parts;
  private final Signals signals;
  private final IoLoop loop;
  private final Consumer<EngineSession> onClose;
  private final Counters counters = new Counters();
  private final Fetcher fetcher;
  private final Attempt attempt;
  private final Prefetch prefetch;
  private final ArrayDeque<Operation> spare = new ArrayDeque<>();
  private final ArrayDeque<Operation> waiting = new ArrayDeque<>();
  private final ArrayDeque<Operation> committing = new ArrayDeque<>();
  private final AtomicLong wakeAfterEpoch = new AtomicLong(NEVER);
  private final Runnable wake = this::wake;
  private final Runnable resume = this::resume;
  private boolean closed;

  public EngineSession(Parts parts, IoLoop loop, Consumer<EngineSession> onClose) {
    this.parts = parts;
    this.loop = loop;
    this.onClose = onClose;
    signals = parts.signals();
    fetcher = new Fetcher(parts, loop, counters);
    attempt = new Attempt(parts, fetcher);
    prefetch = new Prefetch(parts.shards());
    signals.addListener(wake);
  }

  public Counters counters() {
    return counters;
  }

  @Override
  public void update(Request request) {
    run(begin(request, Kind.UPDATE));
  }

  @Override
  public void read(Request request) {
    run(begin(request, Kind.READ));
  }

  @Override
  public void overwrite(Request request) {
    run(begin(request, Kind.OVERWRITE));
  }

  @Override
  public void readAll(List<? extends Request> batch, boolean isScan) {
    var route = new Route(parts, batch, prefetch);
    Haul haul = isScan ? Haul.of(parts, route) : null;
    fetcher.together(
        () -> {
          for (int stop = 0; stop < route.stops(); stop++) {
            int position = route.position(stop);
            Operation operation = begin(batch.get(position), Kind.READ, route.hash(stop));
            operation.haul = haul != null && route.isStray(stop) ? haul : null;
            operation.position = position;
            run(operation);
          }
        });
  }

  @Override
  public void expect(Request request, boolean readsValue) {
    prefetch.add(parts.hashOf(request), readsValue);
  }

  @Override
  public void prefetch() {
    prefetch.run();
  }

  @Override
  public void flushAll(long atSeconds, Consumer<Outcome> done) {
    if (parts.admission().isBroken()) {
      loop.execute(() -> done.accept(Outcome.DEVICE_ERROR));
      return;
    }
    signals.inBackground(
        () -> parts.flushAll().at(atSeconds, outcome -> loop.execute(() -> done.accept(outcome))));
  }

  @Override
  public void walk(long cursor, ItemVisitor visitor) {
    new Walk(parts, fetcher, cursor, visitor).step();
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      loop.runUntil(fetcher::isIdle);
      abandon();
    }
  }

  /** Frees its buffers without waiting for its reads. */
  public void abandon() {
    closed = true;
    signals.removeListener(wake);
    fetcher.close();
    onClose.accept(this);
  }

  private Operation begin(Request request, Kind kind) {
    if (request.keyBytes < 1 || request.keyBytes > Request.MAX_KEY_BYTES) {
      throw new IllegalArgumentException("a key has 1 to 250 bytes, not " + request.keyBytes);
    }
    return begin(request, kind, parts.hashOf(request));
  }

  private Operation begin(Request request, Kind kind, long hash) {
    if (closed) {
      throw new IllegalStateException("the session is closed");
    }
    Operation operation = spare.pollLast();
    if (operation == null) {
      operation = new Operation(this::run);
    }
    operation.begin(request, kind, hash);
    return operation;
  }

  private void run(Operation operation) {
    long steps = signals.steps();
    Attempt.Next next = closed ? Attempt.Next.WAIT : attempt.run(operation);
    if (next == Attempt.Next.FETCH) {
      fetcher.start(operation.fetch);
      return;
    }
    if (next == Attempt.Next.OWNER) {
      askForOwner(operation);
      return;
    }
    if (next == Attempt.Next.WAIT) {
      counters.add(Stat.WRITE_STALLS, operation.hasWaited ? 0 : 1);
      operation.hasWaited = true;
      waiting.add(operation);
      askForWaking(ANY_STEP, steps);
      return;
    }
    if (operation.writtenCas != 0) {
      operation.request().written(operation.writtenCas);
    }
    operation.request().applied();
    if (needsCommit(operation)) {
      committing.add(operation);
      signals.wantCommit(operation.epoch);
      askForWaking(operation.epoch, steps);
    } else {
      complete(operation);
    }
  }

  /** Writing over its own damaged record is how a store's user repairs a key. */
  private void askForOwner(Operation operation) {
    Fetch fetch = operation.fetch;
    Consumer<OptionalLong> goOn =
        owner -> {
          operation.rememberOwner(owner);
          run(operation);
        };
    var question =
        new Owners.Question(
            fetch.slab(),
            fetch.slabSeed,
            fetch.recordOffset,
            owner -> loop.execute(() -> goOn.accept(owner)));
    signals.inBackground(() -> parts.owners().ask(question));
  }

  // Even a request that changed nothing may rest on a change that is not committed yet.
  private boolean needsCommit(Operation operation) {
    return parts.rules().commits()
        && operation.kind != Kind.READ
        && (operation.outcome == Outcome.DONE
            || (operation.outcome == Outcome.NO_SPACE && !parts.rules().store()));
  }

  private void complete(Operation operation) {
    if (operation.haul != null) {
      operation.haul.readEnded();
    }
    Outcome outcome = operation.outcome;
    Request request = operation.end();
    spare.add(operation);
    request.complete(outcome);
  }

  private void askForWaking(long epoch, long stepsBeforeLooking) {
    if (epoch < wakeAfterEpoch.get()) {
      wakeAfterEpoch.set(epoch);
    }
    if (signals.steps() != stepsBeforeLooking) {
      wake();
    }
  }

  private void wake() {
    long epoch = wakeAfterEpoch.get();
    if (epoch != NEVER && signals.hasEnded(epoch) && wakeAfterEpoch.getAndSet(NEVER) != NEVER) {
      loop.execute(resume);
    }
  }

  private void resume() {
    if (closed) {
      return;
    }
    long steps = signals.steps();
    for (int left = committing.size();
        left > 0 && signals.hasEnded(committing.element().epoch);
        left--) {
      Operation operation = committing.remove();
      if (signals.hasFailed(operation.epoch)) {
        operation.outcome = Outcome.DEVICE_ERROR;
      }
      complete(operation);
    }
    for (int left = waiting.size(); left > 0; left--) {
      run(waiting.remove());
    }
    if (!committing.isEmpty()) {
      askForWaking(committing.element().epoch, steps);
    }
  }
}
