package io.slabwise.kvcache.session;

import io.slabwise.kvcache.background.Mailbox;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.IoProgress;
import io.slabwise.kvcache.flash.IoProgress.Pace;
import io.slabwise.kvcache.items.ItemWalk;
import io.slabwise.kvcache.items.PendingRequest;
import io.slabwise.kvcache.items.PendingRequest.HitListener;
import io.slabwise.kvcache.items.PendingRequest.RequestKind;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.items.RequestAttempt;
import io.slabwise.kvcache.items.RequestAttempt.NextStep;
import io.slabwise.kvcache.items.Shards;
import io.slabwise.libssd.IoLoop;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/**
 * Runs one thread's requests. It has each attempted, and attempted again once its record has been
 * read or the background thread has made progress.
 */
public final class EngineSession implements Session {
  private static final int MAX_EXPECTED_KEYS = 32;
  private static final long LOOK_NANOS = 50_000_000;
  private static final long NEVER = Long.MAX_VALUE;

  /** As an epoch to wait for: resume after the next background step. */
  private static final long ANY_STEP = 0;

  private final IoLoop loop;
  private final Shards shards;
  private final RecordLocations locations;
  private final RequestAttempt attempt;
  private final RecordReader reader;
  private final Mailbox mailbox;
  private final IoProgress progress;
  private final InstantSource clock;

  private final long[] expectedHashes = new long[MAX_EXPECTED_KEYS];
  private final boolean[] expectedReads = new boolean[MAX_EXPECTED_KEYS];
  private final int[] prefetchScratch = new int[MAX_EXPECTED_KEYS];
  private final ArrayDeque<PendingRequest> spare = new ArrayDeque<>();
  private final ArrayDeque<PendingRequest> waiting = new ArrayDeque<>();
  private final ArrayDeque<PendingRequest> committing = new ArrayDeque<>();
  private final AtomicLong backgroundSteps = new AtomicLong();
  private final AtomicLong resumeAfterEpoch = new AtomicLong(NEVER);
  private final Runnable afterBackgroundStep = this::afterBackgroundStep;
  private final Runnable resume = this::resume;
  private int expectedKeys;
  private long writeStalls;
  private boolean isLookScheduled;
  private boolean closed;
  private volatile boolean ended;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  public EngineSession(
      IoLoop loop,
      Shards shards,
      RecordLocations locations,
      RequestAttempt attempt,
      RecordReader reader,
      Mailbox mailbox,
      IoProgress progress,
      InstantSource clock) {
    this.loop = loop;
    this.shards = shards;
    this.locations = locations;
    this.attempt = attempt;
    this.reader = reader;
    this.mailbox = mailbox;
    this.progress = progress;
    this.clock = clock;
    mailbox.addStepListener(afterBackgroundStep);
  }

  @Override
  public void update(Request request) {
    run(begin(request, RequestKind.UPDATE));
  }

  @Override
  public void read(Request request) {
    run(begin(request, RequestKind.READ));
  }

  @Override
  public void overwrite(Request request) {
    run(begin(request, RequestKind.OVERWRITE));
  }

  @Override
  public void readAll(List<? extends Request> batch, boolean isScan) {
    long[] hashes = new long[batch.size()];
    for (int position = 0; position < hashes.length; position++) {
      hashes[position] = hashOf(batch.get(position));
      expect(hashes[position], true);
    }
    prefetch();
    var plan = new BatchReadPlan(hashes, locations);
    StrayRecordCollector strays =
        isScan ? StrayRecordCollector.of(plan, mailbox, locations.addresses()) : null;
    reader.inBatch(
        () -> {
          for (int rank = 0; rank < plan.size(); rank++) {
            int position = plan.position(rank);
            PendingRequest pending = begin(batch.get(position), RequestKind.READ, hashes[position]);
            if (strays != null && plan.isStray(rank)) {
              pending.setHitListener(strays.listenerFor(position, hashes[position]));
            }
            run(pending);
          }
        });
  }

  @Override
  public void expect(Request request, boolean readsValue) {
    expect(hashOf(request), readsValue);
  }

  @Override
  public void prefetch() {
    // A lone key's cache misses have none to overlap with.
    if (expectedKeys > 1) {
      touched = shards.prefetch(expectedHashes, expectedReads, prefetchScratch, expectedKeys);
    }
    expectedKeys = 0;
  }

  @Override
  public void flushAll(long atSeconds, Consumer<Outcome> done) {
    mailbox.orderFlush(atSeconds, outcome -> loop.execute(() -> done.accept(outcome)));
  }

  @Override
  public void walk(long cursor, ItemVisitor visitor) {
    new ItemWalk(shards, clock, reader::start, cursor, visitor).step();
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      loop.runUntil(reader::isIdle);
      abandon();
    }
  }

  /** Frees its buffers without waiting for its reads. */
  public void abandon() {
    closed = true;
    mailbox.removeStepListener(afterBackgroundStep);
    reader.close();
    ended = true;
  }

  /** Whether its stats are final. Any thread. */
  public boolean hasEnded() {
    return ended;
  }

  /** Any thread may add its stats, and then sees them a moment old. */
  public void addTo(EngineStats stats) {
    stats.addAll(reader.stats());
    stats.add(Stat.WRITE_STALLS, writeStalls);
  }

  private long hashOf(Request request) {
    return shards.hashOf(request.key, request.keyBytes);
  }

  private void expect(long hash, boolean readsValue) {
    if (expectedKeys == MAX_EXPECTED_KEYS) {
      prefetch();
    }
    expectedReads[expectedKeys] = readsValue;
    expectedHashes[expectedKeys++] = hash;
  }

  private PendingRequest begin(Request request, RequestKind kind) {
    if (request.keyBytes < 1 || request.keyBytes > Request.MAX_KEY_BYTES) {
      throw new IllegalArgumentException("a key has 1 to 250 bytes, not " + request.keyBytes);
    }
    return begin(request, kind, hashOf(request));
  }

  private PendingRequest begin(Request request, RequestKind kind, long hash) {
    if (closed) {
      throw new IllegalStateException("the session is closed");
    }
    PendingRequest pending = spare.isEmpty() ? new PendingRequest(this::run) : spare.removeLast();
    pending.begin(request, kind, hash);
    return pending;
  }

  private void run(PendingRequest pending) {
    long stepsBefore = backgroundSteps.get();
    NextStep next = closed ? NextStep.WAIT : attempt.run(pending);
    if (next == NextStep.ANSWER) {
      answer(pending, stepsBefore);
    } else if (next == NextStep.READ_FLASH) {
      reader.start(pending.fetch());
    } else if (next == NextStep.IDENTIFY_DAMAGE) {
      mailbox.identifyDamaged(
          pending.fetch(), hash -> loop.execute(() -> runKnowing(pending, hash)));
    } else {
      writeStalls += pending.startWaiting() ? 1 : 0;
      waiting.add(pending);
      resumeAfter(ANY_STEP, stepsBefore);
    }
  }

  private void runKnowing(PendingRequest pending, OptionalLong damagedHash) {
    pending.rememberDamagedHash(damagedHash);
    run(pending);
  }

  private void answer(PendingRequest pending, long stepsBefore) {
    if (pending.writtenCas() != 0) {
      pending.request().written(pending.writtenCas());
    }
    pending.request().applied();
    if (pending.commitEpoch() == PendingRequest.NO_COMMIT) {
      complete(pending);
    } else {
      committing.add(pending);
      mailbox.wantCommit(pending.commitEpoch());
      resumeAfter(pending.commitEpoch(), stepsBefore);
    }
  }

  private void complete(PendingRequest pending) {
    HitListener listener = pending.hitListener();
    if (listener != null) {
      listener.ended();
    }
    Request request = pending.request();
    Outcome outcome = pending.outcome();
    pending.clear();
    spare.add(pending);
    request.complete(outcome);
  }

  private void resumeAfter(long epoch, long stepsBefore) {
    scheduleLook();
    if (epoch < resumeAfterEpoch.get()) {
      resumeAfterEpoch.set(epoch);
    }
    // A step that ended since the attempt began did not know yet that something waits for it.
    if (backgroundSteps.get() != stepsBefore) {
      resumeIfDue();
    }
  }

  private void scheduleLook() {
    if (!isLookScheduled) {
      isLookScheduled = true;
      loop.schedule(loop.nanoTime() + LOOK_NANOS, this::lookAtProgress);
    }
  }

  /** A drive that does nothing brings no background step, but changes what requests may do. */
  private void lookAtProgress() {
    isLookScheduled = false;
    if (!closed && !(waiting.isEmpty() && committing.isEmpty())) {
      scheduleLook();
      if (progress.look(loop.nanoTime()) != Pace.MOVING) {
        resume();
      }
    }
  }

  /** Runs on the background thread. */
  private void afterBackgroundStep() {
    backgroundSteps.incrementAndGet();
    resumeIfDue();
  }

  private void resumeIfDue() {
    long epoch = resumeAfterEpoch.get();
    if (epoch != NEVER && mailbox.hasEnded(epoch) && resumeAfterEpoch.getAndSet(NEVER) != NEVER) {
      loop.execute(resume);
    }
  }

  private void resume() {
    if (closed) {
      return;
    }
    long stepsBefore = backgroundSteps.get();
    boolean isGone = progress.pace() == Pace.GONE;
    for (int left = committing.size();
        left > 0 && (isGone || mailbox.hasEnded(committing.element().commitEpoch()));
        left--) {
      PendingRequest pending = committing.remove();
      if (!mailbox.hasEnded(pending.commitEpoch()) || mailbox.hasFailed(pending.commitEpoch())) {
        pending.setOutcome(Outcome.DEVICE_ERROR);
      }
      complete(pending);
    }
    for (int left = waiting.size(); left > 0; left--) {
      run(waiting.remove());
    }
    if (!committing.isEmpty()) {
      resumeAfter(committing.element().commitEpoch(), stepsBefore);
    }
  }
}
