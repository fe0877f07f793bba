package io.slabwise.kvcache.background;

import io.slabwise.kvcache.background.Mailbox.FlushOrder;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.flash.FullSlabTracker;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.items.RequestLimits;
import io.slabwise.kvcache.journal.Journals;
import java.time.InstantSource;
import java.util.List;
import java.util.stream.LongStream;

/**
 * Drops all items, now or at a given time, with one tombstone for each drive. Each journal counts
 * its flushes, so after a crash the next start finishes one that reached any drive.
 */
public final class FlushAllScheduler {
  private final boolean mustCommit;
  private final FullSlabTracker slabs;
  private final Journals journals;
  private final RecordLocations locations;
  private final DirtyRecordWriter writer;
  private final RequestLimits limits;
  private final Mailbox mailbox;
  private final InstantSource clock;

  public FlushAllScheduler(
      Guarantees guarantees,
      FullSlabTracker slabs,
      Journals journals,
      RecordLocations locations,
      DirtyRecordWriter writer,
      RequestLimits limits,
      Mailbox mailbox,
      InstantSource clock) {
    mustCommit = guarantees.mustCommit();
    this.slabs = slabs;
    this.journals = journals;
    this.locations = locations;
    this.writer = writer;
    this.limits = limits;
    this.mailbox = mailbox;
    this.clock = clock;
  }

  /** Leaves a flush that is still to come to the next run. */
  void cancel() {
    limits.setFlushAt(0);
  }

  void step() {
    flushIfDue();
    List<FlushOrder> orders = journals.haveRoomFor(0) ? mailbox.takeFlushOrders() : List.of();
    if (orders.isEmpty()) {
      return;
    }
    // A flush holds up all requests, so orders that wait together share one. Only the last can
    // leave a flush to come, and whatever the others drop, the earliest drops too.
    LongStream.of(
            orders.stream().mapToLong(FlushOrder::atSeconds).min().orElseThrow(),
            orders.get(orders.size() - 1).atSeconds())
        .distinct()
        .forEach(this::carryOut);
    if (mustCommit) {
      journals.flush(ok -> answer(orders, ok ? Outcome.DONE : Outcome.DEVICE_ERROR));
    } else {
      answer(orders, Outcome.DONE);
    }
  }

  /** Answers with an error the orders that would wait for a drive that writes nothing. */
  void refuseWhatMustWait() {
    if (mustCommit || !journals.haveRoomFor(0)) {
      mailbox.takeFlushOrders();
      mailbox.failTakenFlushOrders();
    }
  }

  void dropEverything() {
    journals.dropAll();
    writer.clear();
    locations.clear();
    slabs.clearAll();
  }

  void flushIfDue() {
    if (limits.isFlushDue(clock)) {
      dropEverything();
      schedule(0);
    }
  }

  private void carryOut(long atSeconds) {
    schedule(Math.max(1, atSeconds));
    flushIfDue();
  }

  private void answer(List<FlushOrder> orders, Outcome outcome) {
    orders.forEach(order -> mailbox.answerFlush(order, outcome));
  }

  private void schedule(long atSeconds) {
    journals.set(JournalFact.FLUSH_AT_SECONDS, atSeconds);
    limits.setFlushAt(atSeconds);
  }
}
