package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.recovery.RecoveredDrive;
import io.slabwise.kvcache.recovery.RecoveredState;
import io.slabwise.kvcache.recovery.SlabsNewestFirst;
import io.slabwise.libssd.DeviceException;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Begins a run in the journals, from what recovery found. Each write is such that a crash after it
 * leaves the next start as well off as this one.
 */
final class JournalStartup {
  private static final Logger LOG = LoggerFactory.getLogger(JournalStartup.class);

  private final Settings settings;
  private final RecoveredState found;
  private final DeviceSizes sizes;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;

  /** The ids of the slabs whose touches found no room. */
  private final BitSet withoutTouches = new BitSet();

  JournalStartup(
      Settings settings,
      RecoveredState found,
      DeviceSizes sizes,
      FlashDrives flash,
      SlabPool pool,
      Journals journals) {
    this.settings = settings;
    this.found = found;
    this.sizes = sizes;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
  }

  /** Completes what recovery found, in memory alone, so that a start can still be refused. */
  void prepare() {
    found.drives().stream()
        .filter(this::missedFlush)
        .forEach(drive -> drive.drive().slabs().forEach(Slab::clear));
    found.drives().forEach(this::restoreTouches);
    if (!settings.guarantees().mayEvict() && !withoutTouches.isEmpty()) {
      throw new ConfigException("the store has more touched items than fit; raise --memory");
    }
  }

  /** Sorts the slabs into the pool, and makes the journals ready for the index's tombstones. */
  void resume(RandomGenerator random, int granuleBytes) {
    sizes.extend();
    for (RecoveredDrive drive : found.drives()) {
      closeOpenSlabs(drive.drive());
      Journal journal = journals.resume(drive.journal(), found.run(), random);
      if (missedFlush(drive)) {
        journal.dropAll();
      }
      if (drive.isDiscarded()) {
        journal.set(JournalFact.FIRST_RUN, found.run());
      }
      Granules.log(drive, journal, granuleBytes);
      journal.set(JournalFact.FLUSHES, found.flushes());
      journal.set(JournalFact.RUN, found.run());
      journal.set(JournalFact.CAS_LIMIT, found.firstCas());
      journal.set(JournalFact.FLUSH_AT_SECONDS, found.flushAtSeconds());
      journal.set(JournalFact.CLOCK_AHEAD_SECONDS, found.clockAheadSeconds());
      fillPool(drive, journal);
    }
    journals.flushAndWait();
    // Only now, so that a program that goes by an older label finds one with the new size.
    flash.drives().forEach(this::addNewSlabs);
    found.drives().stream().filter(RecoveredDrive::isDiscarded).forEach(this::logWear);
    withoutTouches.stream().mapToObj(flash.slabs()::get).forEach(this::drop);
  }

  /** Makes all that the start decided durable. Then requests may be served. */
  void finish() {
    for (RecoveredDrive drive : found.drives()) {
      for (JournalSlab replaced : drive.replacedJournalSlabs()) {
        flash.await(done -> pool.recycle(replaced.slab(), () -> done.with(true)));
        journals.of(replaced.slab()).logSlab(replaced.slab());
      }
    }
    shareDictionary();
    journals.reserveCasFrom(found.firstCas());
    journals.set(JournalFact.MAX_ITEM_BYTES, settings.maxItemBytes());
    journals.set(
        JournalFact.RUNNING,
        settings.guarantees().mustSync() ? JournalFact.RUNNING_SYNC : JournalFact.RUNNING_BUFFERED);
    // First, so that any cache that serves here later counts past the run that the drives name.
    journals.claimPaths(found.run());
    journals.markServing(found.run(), flash.drives());
    journals.flushAndWait();
    for (RecoveredDrive drive : found.drives()) {
      if (!drive.isDiscarded()) {
        // Were this run's journal lost whole, that of the last would otherwise look complete.
        flash.await(done -> journals.writeWitness(drive.drive(), null, done));
      }
    }
    journals.forceStateFiles();
  }

  /** Closes the slabs that the last run left open, and makes what it wrote durable. */
  private void closeOpenSlabs(Drive drive) {
    for (Slab slab : drive.slabs()) {
      // Even a slab that is written to its end is open if its zone is longer.
      if (drive.device().report(slab.number()).writtenBytes() > 0) {
        flash.finish(slab, ok -> {});
      }
    }
    flash.loop().runUntil(flash::isIdle);
    flash.await(done -> flash.sync(drive, done));
  }

  private void fillPool(RecoveredDrive drive, Journal journal) {
    boolean mayEvict = settings.guarantees().mayEvict();
    List<Slab> slabs = drive.drive().slabs().subList(0, sizes.foundSlabs(drive.drive()));
    drive.journalSlabs().forEach(held -> pool.adopt(held.slab(), SlabState.JOURNAL));
    for (Slab slab : slabs) {
      if (slab.generation() == 0 && slab.link() == null && slab.state() != SlabState.JOURNAL) {
        // If only the state file has a slab's tombstone, a power cut could make its records count
        // again. A store therefore leaves it to cleaning, which erases it only when that is safe.
        boolean mayCount = !mayEvict && drive.heldRecordsOnFlash().get(slab.number());
        pool.adopt(slab, mayCount ? SlabState.FULL : SlabState.FREE);
      }
    }
    // The journal needs one free slab, and after a crash gets a second in case a write fails.
    int wanted = drive.get(JournalFact.RUNNING) == 0 ? 1 : 2;
    try (var newestFirst = new SlabsNewestFirst(slabs)) {
      for (int i = newestFirst.size() - 1; i >= 0; i--) {
        Slab slab = newestFirst.get(i);
        List<Slab> parts = slab.parts();
        if (drive.drive().freeSlabs() < wanted && mayEvict && !slab.isBad()) {
          LOG.warn("Dropping the items of {} to make room for the journal", slab);
          flash.stats().increment(Stat.QUICK_CLEANS);
          journal.drop(slab);
          slab.clear();
          parts.forEach(Slab::clear);
        }
        pool.adopt(slab, slab.generation() != 0 ? SlabState.FULL : SlabState.FREE);
        parts.forEach(part -> pool.adopt(part, slab.isChain() ? SlabState.PART : SlabState.FREE));
      }
    }
  }

  private void addNewSlabs(Drive drive) {
    List<Slab> slabs = drive.slabs();
    for (Slab slab : slabs.subList(sizes.foundSlabs(drive), slabs.size())) {
      pool.adopt(slab, SlabState.FREE);
    }
  }

  private boolean missedFlush(RecoveredDrive drive) {
    return drive.get(JournalFact.FLUSHES) < found.flushes();
  }

  /** It takes a pass of its own, since only a journal's end tells which fillings count. */
  private void restoreTouches(RecoveredDrive drive) {
    Consumer<EntryVisitor> journal =
        visitor -> {
          if (drive.hasTouches() && !drive.visitJournal(flash, visitor)) {
            throw new DeviceException(
                "the journal of %s could not be read twice; check the drive, and start again"
                    .formatted(drive.drive().device().name()));
          }
        };
    journals.touches().restore(drive.drive(), journal, withoutTouches::set);
  }

  private void drop(Slab slab) {
    LOG.warn("Dropping the items of {}, for want of memory for their touches", slab);
    flash.stats().increment(Stat.QUICK_CLEANS);
    journals.awaitRoom();
    journals.of(slab).drop(slab);
    List<Slab> parts = slab.parts();
    slab.clear();
    // The pool has the slabs already, and cleaning frees a chain's parts by way of its head.
    slab.setNextInChain(parts.isEmpty() ? null : parts.get(0));
  }

  private void logWear(RecoveredDrive drive) {
    for (Slab slab : drive.drive().slabs()) {
      if (slab.erases() != 0 || slab.isBad()) {
        journals.awaitRoom();
        journals.of(slab).logSlab(slab);
      }
    }
  }

  /** Cleaning may move a compressed record to any drive, so each must have the dictionary. */
  private void shareDictionary() {
    found.drives().stream()
        .map(RecoveredDrive::dictionary)
        .filter(Objects::nonNull)
        .findFirst()
        .ifPresent(
            dictionary ->
                journals.setDictionary(
                    dictionary, drive -> found.drives().get(drive.index()).dictionary() != null));
    while (!journals.logDictionary()) {
      journals.flushAndWait();
    }
  }
}
