package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.State;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.CasLease;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.journal.StateStore;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.libssd.DeviceException;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Brings an engine up from whatever its drives hold; a blank drive is the simplest case. The
 * constructor only reads the {@link Past}. The steps after it write, each so that a crash in the
 * middle leaves the next start as well off as this one.
 */
public final class Recovery implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  /**
   * What the settings mean for recovery.
   *
   * @param syncs whether this run acknowledges only what is durable
   * @param scratchBytes memory that nothing else needs yet
   * @param cutDevices the names of devices that were found shorter than they were made
   */
  public record Plan(
      boolean store,
      boolean syncs,
      @Nullable Duration maxDowntime,
      int maxItemBytes,
      int maxRecordBytes,
      int maxFrameBytes,
      int pageBytes,
      long scratchBytes,
      Set<String> cutDevices) {}

  private final Plan plan;
  private final Flash flash;
  private final Past past;
  private final List<History> histories;
  private boolean lostRecords;

  public Recovery(
      Plan plan,
      Flash flash,
      List<Survey> surveys,
      StateStore states,
      RandomGenerator random,
      long nowMillis) {
    this.plan = plan;
    this.flash = flash;
    past = new Past(plan, flash, surveys, states, random, nowMillis);
    histories = past.histories;
  }

  public long run() {
    return past.run;
  }

  /** The time of a flush that is still to come, or 0. */
  public long flushAtSeconds() {
    return past.flushAtSeconds();
  }

  /** Whether a store has lost records that it cannot name. */
  public boolean hasLostRecords() {
    return lostRecords;
  }

  /** Lines for the start-up log. */
  public List<String> report() {
    return past.report;
  }

  /** Sorts the slabs into the pool, and durably begins this run in every journal. */
  public void resumeJournals(SlabPool pool, Journals journals) {
    long flushes = past.flushes();
    for (History history : histories) {
      settle(history.drive());
      journals.resume(history.drive(), history.state(), history.resume());
      Journal journal = journals.all().get(history.drive().index());
      if (history.get(Fact.FLUSHES) < flushes) {
        journal.dropAll();
        history.drive().slabs().forEach(slab -> slab.beginGeneration(0));
      }
      journal.set(Fact.FLUSHES, flushes);
      journal.set(Fact.RUN, past.run);
      journal.set(Fact.CAS_LIMIT, past.firstCas);
      journal.set(Fact.FLUSH_AT_SECONDS, flushAtSeconds());
      adopt(history, pool, journal);
    }
    flush(journals, flash);
    past.wiped.forEach(history -> keepWear(history, journals));
  }

  /** Rebuilds the index, and makes all that was decided durable. Then requests may be served. */
  public CasLease rebuild(SlabPool pool, Addresses addresses, Journals journals, Shards shards) {
    var rebuild = new IndexRebuild(plan, flash, addresses, journals, shards);
    rebuild.run(histories);
    for (History history : histories) {
      history.replacedSlab().ifPresent(replaced -> recycle(replaced.slab(), pool, journals));
      history.wipedSlabs().forEach(slab -> recycle(slab, pool, journals));
    }
    lostRecords = rebuild.hasLostRecords();
    if (lostRecords) {
      LOG.error(
          "The store has lost records to damage: it serves what it can verify, reports misses as errors, and refuses changes");
    }
    flash.counters().add(Stat.RECOVERED_ITEMS, shards.items());
    shareDictionary(journals);
    var cas = new CasLease(journals, past.firstCas);
    journals.set(Fact.MAX_ITEM_BYTES, plan.maxItemBytes());
    journals.set(Fact.RUNNING, plan.syncs() ? Fact.RUNNING_SYNC : Fact.RUNNING_BUFFERED);
    journals.markServing(past.run);
    journals.markAlive();
    flush(journals, flash);
    journals.forceStateFiles();
    return cas;
  }

  @Override
  public void close() {
    histories.forEach(history -> history.state().close());
  }

  /** Makes the journals durable, driving the loop meanwhile. */
  static void flush(Journals journals, Flash flash) {
    boolean[] done = {false};
    journals.flush(ok -> done[0] = true);
    flash
        .loop()
        .runUntil(
            () -> {
              journals.write();
              return done[0] || (flash.isIdle() && !journals.starvedDrives().isEmpty());
            });
    Past.requireDrives(flash);
    if (!done[0]) {
      throw new DeviceException(
          "%s has no good slab left for its journal; replace it, or erase it with 'slabwise format --force'"
              .formatted(journals.starvedDrives().get(0).device().name()));
    }
  }

  /** Closes the slabs that the last run left open, and makes what it wrote durable. */
  private void settle(Drive drive) {
    for (Slab slab : drive.slabs()) {
      long writtenBytes = drive.device().report(slab.number()).writtenBytes();
      if (writtenBytes > 0 && writtenBytes < drive.geometry().slabBytes()) {
        flash.finish(slab, ok -> {});
      }
    }
    flash.loop().runUntil(flash::isIdle);
    flash.await(done -> flash.sync(drive, done));
  }

  private void adopt(History history, SlabPool pool, Journal journal) {
    Set<Slab> journalSlabs =
        Stream.concat(
                history.slabs().stream().map(JournalSlab::slab), history.wipedSlabs().stream())
            .collect(Collectors.toSet());
    List<Slab> oldestFirst =
        history.drive().slabs().stream()
            .sorted(Comparator.comparingLong(Slab::generation))
            .toList();
    long free =
        oldestFirst.stream()
            .filter(slab -> slab.generation() == 0 && !slab.bad && !journalSlabs.contains(slab))
            .count();
    // The journal must have a slab to go on in. One more, in case a write fails, is not worth any
    // items after a clean stop.
    int wanted = history.get(Fact.RUNNING) == 0 ? 1 : 2;
    for (Slab slab : oldestFirst) {
      if (free < wanted && !plan.store() && slab.generation() != 0 && !slab.bad) {
        LOG.warn("Dropping the items of {} to make room for the journal", slab);
        flash.counters().increment(Stat.QUICK_CLEANS);
        journal.drop(slab);
        slab.beginGeneration(0);
        free++;
      }
      // A store's slab may be erased only once its tombstone is durable, which cleaning sees to.
      boolean full = slab.generation() != 0 || (plan.store() && history.wasFreedLately(slab));
      pool.adopt(
          slab, journalSlabs.contains(slab) ? State.JOURNAL : full ? State.FULL : State.FREE);
    }
  }

  /** Cleaning may move a compressed record to any drive, so each must have the dictionary. */
  private void shareDictionary(Journals journals) {
    histories.stream()
        .map(History::dictionary)
        .filter(Objects::nonNull)
        .findFirst()
        .ifPresent(
            dictionary ->
                journals.setDictionary(
                    dictionary, drive -> histories.get(drive.index()).dictionary() != null));
    while (!journals.logDictionary()) {
      flush(journals, flash);
    }
  }

  private void recycle(Slab slab, SlabPool pool, Journals journals) {
    flash.await(done -> pool.recycle(slab, () -> done.with(true)));
    journals.of(slab).describe(slab);
  }

  private void keepWear(History history, Journals journals) {
    for (Slab slab : history.drive().slabs()) {
      if (slab.erases != 0 || slab.bad) {
        if (!journals.haveRoomFor(0)) {
          flush(journals, flash);
        }
        journals.of(slab).describe(slab);
      }
    }
  }
}
