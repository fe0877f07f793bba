package io.slabwise.kvcache.background;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.background.DamagedRecordIdentifier.HashQuery;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.items.RecordFetch;
import io.slabwise.kvcache.items.RequestLimits;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.OptionalLong;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * All that passes between the sessions and the background thread. Sessions leave work here and wake
 * the thread, and hear after each of its steps that it may have made progress. The public methods
 * are for any thread.
 */
public final class Mailbox {
  private static final int MAX_WAITING_STRAY_BYTES = 2 * MIB;

  /** A copy of the record that was at this address while its slab had this seed. */
  @SuppressWarnings("ArrayRecordComponent") // It is never compared.
  public record StrayRecord(long hash, long address, long slabSeed, byte[] bytes) {
    /** A larger record is worth a read of its own. */
    public static final int MAX_BYTES = 16 * KIB;
  }

  /** A request to drop all items at a Unix time. */
  record FlushOrder(long atSeconds, Consumer<Outcome> done) {}

  private final FlashDrives flash;
  private final DamagedRecordIdentifier identifier;
  private final RequestLimits limits;
  private final AtomicBoolean stepIsQueued = new AtomicBoolean();
  private final List<Runnable> stepListeners = new CopyOnWriteArrayList<>();
  private final Queue<FlushOrder> flushOrders = new ConcurrentLinkedQueue<>();
  private final Set<FlushOrder> takenFlushOrders =
      Collections.newSetFromMap(new IdentityHashMap<>());
  private final Queue<StrayRecord> strays = new ConcurrentLinkedQueue<>();
  private final AtomicLong strayBytes = new AtomicLong();
  private final AtomicLong wantedEpoch = new AtomicLong();
  private final Runnable runStep = this::runStep;
  private Runnable step = () -> {};
  private volatile boolean acceptsStrays;
  private volatile long endedEpoch;
  private volatile long firstFailedEpoch = Long.MAX_VALUE;

  public Mailbox(FlashDrives flash, DamagedRecordIdentifier identifier, RequestLimits limits) {
    this.flash = flash;
    this.identifier = identifier;
    this.limits = limits;
  }

  /** Has the background thread look for work. */
  public void wake() {
    if (!stepIsQueued.get() && stepIsQueued.compareAndSet(false, true)) {
      flash.loop().execute(runStep);
    }
  }

  /** The listener runs on the background thread after each step. */
  public void addStepListener(Runnable listener) {
    stepListeners.add(listener);
  }

  public void removeStepListener(Runnable listener) {
    stepListeners.remove(listener);
  }

  public void wantCommit(long epoch) {
    if (wantedEpoch.get() < epoch) {
      wantedEpoch.accumulateAndGet(epoch, Math::max);
      wake();
    }
  }

  public boolean hasEnded(long epoch) {
    return epoch <= endedEpoch;
  }

  public boolean hasFailed(long epoch) {
    return epoch >= firstFailedEpoch;
  }

  /** {@code done} runs on any thread. */
  public void orderFlush(long atSeconds, Consumer<Outcome> done) {
    flushOrders.add(new FlushOrder(atSeconds, done));
    refuseFlushesIfDamaged();
    wake();
  }

  /** Asks for the key hash of a damaged record. The answer comes on the background thread. */
  public void identifyDamaged(RecordFetch fetch, Consumer<OptionalLong> answer) {
    Slab slab = flash.slabs().get(fetch.slabId());
    var query = new HashQuery(slab, fetch.slabSeed(), fetch.recordOffset(), answer);
    flash.loop().execute(() -> identifier.ask(query));
  }

  public void reportLost(Drive drive) {
    flash.loop().execute(() -> flash.lose(drive, "it no longer answers"));
  }

  public boolean wantsStrays() {
    return acceptsStrays && strayBytes.get() < MAX_WAITING_STRAY_BYTES;
  }

  /** Takes records that should lie side by side in this order, or ignores them. */
  public void offerStrays(List<StrayRecord> records) {
    if (wantsStrays()) {
      strayBytes.addAndGet(records.stream().mapToLong(stray -> stray.bytes.length).sum());
      strays.addAll(records);
    }
    wake();
  }

  void setStep(Runnable newStep) {
    step = newStep;
  }

  Health health() {
    return limits.health();
  }

  /** Says that nothing more will be written. Whatever waits for a commit fails. */
  void stopWrites(Health level, String reason) {
    limits.healthMonitor().raise(level, reason);
    endEpoch(Long.MAX_VALUE, false);
    refuseFlushesIfDamaged();
    if (level == Health.BROKEN) {
      failTakenFlushOrders();
    }
  }

  void failTakenFlushOrders() {
    List.copyOf(takenFlushOrders).forEach(order -> answerFlush(order, Outcome.DEVICE_ERROR));
  }

  void announceStep() {
    stepListeners.forEach(Runnable::run);
  }

  long wantedEpoch() {
    return wantedEpoch.get();
  }

  /** Once a commit has failed, no later one can vouch for what came before it. */
  void endEpoch(long epoch, boolean ok) {
    if (!ok) {
      firstFailedEpoch = Math.min(firstFailedEpoch, endedEpoch + 1);
    }
    endedEpoch = Math.max(endedEpoch, epoch);
    wake();
  }

  /** Each must get an {@link #answerFlush}. */
  List<FlushOrder> takeFlushOrders() {
    if (flushOrders.isEmpty()) {
      return List.of();
    }
    var orders = new ArrayList<FlushOrder>();
    for (FlushOrder order = flushOrders.poll(); order != null; order = flushOrders.poll()) {
      orders.add(order);
    }
    takenFlushOrders.addAll(orders);
    return orders;
  }

  void answerFlush(FlushOrder order, Outcome outcome) {
    if (takenFlushOrders.remove(order)) {
      order.done.accept(outcome);
    }
  }

  /** Offers the waiting strays to {@code move}, until it says that one must wait. */
  void takeStrays(Predicate<StrayRecord> move, boolean acceptsMore) {
    acceptsStrays = acceptsMore;
    for (StrayRecord stray = strays.peek();
        stray != null && move.test(stray);
        stray = strays.peek()) {
      strayBytes.addAndGet(-strays.remove().bytes.length);
    }
  }

  private void refuseFlushesIfDamaged() {
    if (health().isAsBadAs(Health.RECORDS_LOST)) {
      for (FlushOrder order = flushOrders.poll(); order != null; order = flushOrders.poll()) {
        order.done.accept(Outcome.DEVICE_ERROR);
      }
    }
  }

  private void runStep() {
    stepIsQueued.set(false);
    step.run();
    announceStep();
  }
}
