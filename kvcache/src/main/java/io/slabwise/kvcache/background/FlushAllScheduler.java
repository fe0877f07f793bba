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
    while (journals.haveRoomFor(0)) {
      FlushOrder order = mailbox.takeFlushOrder();
      if (order == null) {
        return;
      }
      schedule(Math.max(1, order.atSeconds()));
      flushIfDue();
      if (mustCommit) {
        journals.flush(ok -> order.done().accept(ok ? Outcome.DONE : Outcome.DEVICE_ERROR));
      } else {
        order.done().accept(Outcome.DONE);
      }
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

  private void schedule(long atSeconds) {
    journals.set(JournalFact.FLUSH_AT_SECONDS, atSeconds);
    limits.setFlushAt(atSeconds);
  }
}
