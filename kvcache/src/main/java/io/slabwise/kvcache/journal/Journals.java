package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FlashDrives.IoCallback;
import io.slabwise.kvcache.flash.IoProgress.Pace;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.libssd.DeviceException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The journals of all drives, and the facts that they all record. A tombstone goes to the drive
 * that holds its record, so that neither is lost without the other.
 */
public final class Journals implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Journals.class);

  /** CAS values are reserved in blocks, so that no run repeats one of an earlier run. */
  private static final long CAS_BLOCK = 1L << 32;

  private final FlashDrives flash;
  private final SlabPool pool;
  private final RecordAddresses addresses;
  private final Touches touches;
  private final DeferredTombstones deferred;
  private final Guarantees guarantees;
  private final LifetimeClock clock;
  private final Runnable wakeBackground;
  private final List<Journal> journals = new ArrayList<>();
  private final List<JournalWriter> writers = new ArrayList<>();
  private final List<JournalCompactor> compactors = new ArrayList<>();
  private final AtomicLong nextCas = new AtomicLong();
  private volatile @Nullable CompressionDictionary dictionary;
  private volatile boolean serving;

  /** {@code deferredBytes} is the memory for tombstones that a paused drive has no room for. */
  public Journals(
      FlashDrives flash,
      SlabPool pool,
      RecordAddresses addresses,
      Touches touches,
      int deferredBytes,
      Guarantees guarantees,
      LifetimeClock clock,
      Runnable wakeBackground) {
    this.flash = flash;
    this.pool = pool;
    this.addresses = addresses;
    this.touches = touches;
    deferred = new DeferredTombstones(addresses, journals, deferredBytes);
    this.guarantees = guarantees;
    this.clock = clock;
    this.wakeBackground = wakeBackground;
  }

  /** Goes on with the journal of the next drive. */
  public Journal resume(JournalResumePoint from, long run, RandomGenerator random) {
    var journal = new Journal(from, run, wakeBackground);
    var writer = new JournalWriter(journal, from, flash, pool, guarantees.mustCommit(), random);
    journals.add(journal);
    writers.add(writer);
    compactors.add(new JournalCompactor(journal, writer, touches, flash, guarantees.mayEvict()));
    return journal;
  }

  public Journal of(Slab slab) {
    return of(slab.drive());
  }

  public Journal of(Drive drive) {
    return journals.get(drive.index());
  }

  /** Writes the tombstone of the record at a flash address. Any thread. */
  public void logTombstone(long address) {
    int slabId = addresses.slabId(address);
    Journal journal = journals.get(addresses.table().drive(slabId).index());
    if (!journal.hasRoomForRequests() && defersTombstones()) {
      journal.countDead(addresses.slab(address), RecordAddresses.bytes(address));
      deferred.add(address);
    } else {
      journal.logTombstone(slabId, addresses.offset(address), RecordAddresses.bytes(address));
    }
    touches.forget(address);
    wakeIfDue(journal);
  }

  public Touches touches() {
    return touches;
  }

  /** Gives the record at a flash address a new expiry time. False if it must be rewritten. */
  public boolean logTouch(long address, long expirySeconds) {
    int slabId = addresses.slabId(address);
    Journal journal = journals.get(addresses.table().drive(slabId).index());
    // Compaction looks at the table and repeats an entry under this lock too, so the last entry for
    // a record is always its newest.
    synchronized (journal) {
      if ((!journal.hasRoomForRequests() && defersTombstones())
          || !touches.note(address, expirySeconds)) {
        return false;
      }
      journal.logTouch(slabId, addresses.offset(address), expirySeconds);
    }
    wakeIfDue(journal);
    return true;
  }

  /** Counts a record as dead whose whole slab already has a tombstone. Any thread. */
  public void countDead(long address) {
    Slab slab = addresses.slab(address);
    of(slab).countDead(slab, RecordAddresses.bytes(address));
    touches.forget(address);
  }

  /** Writes one tombstone on each drive for all its slabs. */
  public void dropAll() {
    journals.forEach(Journal::dropAll);
  }

  /** Whether they have every tombstone, and none waits in memory. */
  public boolean areComplete() {
    return deferred.isEmpty();
  }

  /** {@code dropEverything} empties the cache, should memory not have held all that waited. */
  public void logDeferred(Runnable dropEverything) {
    if (deferred.isEmpty() || defersTombstones()) {
      return;
    }
    if (deferred.hasOverflowed() && haveRoomFor(0)) {
      LOG.warn(
          "The cache is emptied, as more items changed than it could note while a drive paused");
      dropEverything.run();
      deferred.noteAllDropped();
    }
    deferred.log();
  }

  /** Reserves CAS values from this one on. The caller flushes before any is taken. */
  public void reserveCasFrom(long first) {
    nextCas.set(first);
    set(JournalFact.CAS_LIMIT, first + CAS_BLOCK);
  }

  /** A CAS value that no run of this cache gave before. Any thread. */
  public long takeCas() {
    return nextCas.getAndIncrement();
  }

  /** To be called once a second. */
  public void tick() {
    markAlive();
    long casLimit = journals.get(0).get(JournalFact.CAS_LIMIT);
    boolean casRunsLow = casLimit - nextCas.get() < CAS_BLOCK / 2;
    if (casRunsLow) {
      set(JournalFact.CAS_LIMIT, casLimit + CAS_BLOCK);
    }
    // What may not be evicted is made durable every second, even if no request waits for that.
    if (casRunsLow || !guarantees.mayEvict()) {
      flush(ok -> {});
    }
  }

  /** Any thread. */
  public boolean haveRoomForRequests() {
    for (int i = 0; i < journals.size(); i++) {
      if (!journals.get(i).hasRoomForRequests()) {
        return defersTombstones();
      }
    }
    return true;
  }

  public boolean haveRoomFor(int words) {
    for (Journal journal : journals) {
      if (!journal.hasRoomFor(words)) {
        return false;
      }
    }
    return true;
  }

  public void set(JournalFact fact, long value) {
    for (Journal journal : journals) {
      journal.set(fact, value);
    }
  }

  /** The cache's dictionary, if it has one. Any thread. */
  public @Nullable CompressionDictionary dictionary() {
    return dictionary;
  }

  /** Gives the cache a dictionary. No record may use it until {@link #logDictionary} is done. */
  public void setDictionary(CompressionDictionary dictionary, Predicate<Drive> holdsIt) {
    this.dictionary = dictionary;
    journals.stream()
        .filter(journal -> !holdsIt.test(journal.drive()))
        .forEach(journal -> journal.queueDictionary(dictionary));
  }

  /** Writes more of the dictionary down. Returns whether every journal has all of it. */
  public boolean logDictionary() {
    return journals.stream().filter(journal -> !journal.logDictionary()).toList().isEmpty();
  }

  /** Says that these drives serve this run, so that any other is out of date. */
  public void markServing(long run, List<Drive> drives) {
    for (Drive drive : drives) {
      Journal journal = of(drive);
      journal.set(JournalFact.MEMBERS, JournalFact.pair(run, drives.size()));
      journal.set(JournalFact.SERVED_RUN, run);
      journal.state().setServedRun(run);
    }
  }

  /** Starts a new run without a drive, whose tombstones are about to go unrecorded. */
  public void disown(Drive drive) {
    long run = of(drive).get(JournalFact.RUN) + 1;
    List<Drive> rest = flash.drives().stream().filter(other -> !other.isLost()).toList();
    rest.forEach(other -> of(other).set(JournalFact.RUN, run));
    markServing(run, rest);
    // Should the lost drive come back alone after a power cut, only these files show that it is out
    // of date.
    rest.forEach(other -> of(other).state().force());
    of(drive).disown();
  }

  /** Starts a new run with only these drives, once the others hold nothing. For start-up only. */
  public void serveWithOnly(List<Drive> rest) {
    long run = journals.get(0).get(JournalFact.RUN) + 1;
    journals.stream()
        .filter(journal -> !rest.contains(journal.drive()))
        .forEach(journal -> journal.set(JournalFact.EMPTIED_RUN, run - 1));
    // Until all have the new run, none may say that it was served, or the others would look old.
    rest.forEach(drive -> of(drive).set(JournalFact.RUN, run));
    flushAndWait();
    markServing(run, rest);
    flushAndWait();
  }

  /** As {@link JournalWriter#writeWitness}. */
  public void writeWitness(Drive drive, @Nullable Slab wanted, IoCallback done) {
    writers.get(drive.index()).writeWitness(wanted, done);
  }

  /** Whether any of the slabs of a drive's journal is one of these. */
  public boolean holdsAny(Drive drive, Predicate<Slab> slabs) {
    return writers.get(drive.index()).slabs().stream().map(JournalSlab::slab).anyMatch(slabs);
  }

  /** Has a drive's journal leave a slab that is to go, and then begins to compact it. */
  public void renew(Drive drive, Runnable begun) {
    // Any entry will do: the writer changes slabs only when it has something to write.
    of(drive).set(JournalFact.RUN, of(drive).get(JournalFact.RUN));
    flush(
        ok -> {
          compactors.get(drive.index()).order();
          begun.run();
        });
  }

  /** Lets the state files show, even after a power cut, how long the journals were. It blocks. */
  public void forceStateFiles() {
    journals.forEach(journal -> journal.state().force());
  }

  /** Ends the downtime, which a start alone does not: it may yet fail. Any thread. */
  public void beginServing() {
    serving = true;
    markAlive();
  }

  /** Notes the time, from which the next start works out its downtime and sets its clock. */
  public void markAlive() {
    if (serving) {
      AliveTime now = AliveTime.now(clock.wall(), flash.loop());
      journals.forEach(journal -> journal.markAlive(now));
    }
    long aheadSeconds = clock.aheadSeconds();
    if (aheadSeconds != journals.get(0).get(JournalFact.CLOCK_AHEAD_SECONDS)) {
      set(JournalFact.CLOCK_AHEAD_SECONDS, aheadSeconds);
    }
  }

  /** Says that this run serves under the paths of its drives. It blocks. */
  public void claimPaths(long run) {
    journals.forEach(journal -> journal.state().claimPath(run));
  }

  /**
   * Calls back once everything written so far is durable. A cache that loses a drive meanwhile
   * still succeeds, once the others have durably disowned it.
   */
  public void flush(IoCallback done) {
    List<Drive> drives = flash.drives().stream().filter(drive -> !drive.isLost()).toList();
    if (drives.isEmpty() || (!guarantees.mayEvict() && drives.size() < journals.size())) {
      done.with(false);
      return;
    }
    int[] left = {drives.size()};
    wakeBackground.run();
    for (Drive drive : drives) {
      writers
          .get(drive.index())
          .flush(
              ok -> {
                if (--left[0] > 0) {
                  return;
                }
                if (drives.stream().anyMatch(Drive::isLost)) {
                  flush(done);
                } else {
                  done.with(true);
                }
              });
    }
  }

  /** As {@link #flush}, and then has each drive witness that, if it can. */
  public void flushAndWitness(Runnable done) {
    int[] left = {writers.size()};
    IoCallback ended =
        ok -> {
          if (--left[0] == 0) {
            done.run();
          }
        };
    flush(
        ok -> {
          if (ok) {
            writers.forEach(writer -> writer.writeWitness(null, ended));
          } else {
            done.run();
          }
        });
  }

  /** As {@link #flush}, but drives the loop until it is done. For start-up only. */
  public void flushAndWait() {
    boolean[] done = {false};
    flush(ok -> done[0] = true);
    flash
        .loop()
        .runUntil(
            () -> {
              write();
              return done[0] || (flash.isIdle() && !starvedDrives().isEmpty());
            });
    flash.requireAllDrives();
    if (!done[0]) {
      throw new DeviceException(
          "%s has no good slab left for its journal; copy its items out with 'slabwise inspect --salvage', or erase it with 'slabwise format --force'"
              .formatted(starvedDrives().get(0).device().name()));
    }
  }

  /** Waits until there is room for another entry. For start-up only. */
  public void awaitRoom() {
    if (!haveRoomFor(0)) {
      flushAndWait();
    }
  }

  /** Moves each journal's words on towards flash. */
  public void write() {
    writers.forEach(JournalWriter::step);
  }

  /** {@code dropEverything} empties the cache, should tombstones turn out to be lost. */
  public void compact(Runnable dropEverything) {
    compactors.forEach(compactor -> compactor.step(dictionary, dropEverything));
  }

  /** Starts a compaction that might free a slab, worthwhile or not. Returns whether it did. */
  public boolean forceCompaction() {
    return compactors.stream().anyMatch(JournalCompactor::force);
  }

  /** Whether writes and cleaning wait for a compaction, which will end by itself. */
  public boolean areKeptForCompaction() {
    return journals.stream().anyMatch(Journal::isKeptForCompaction);
  }

  public boolean isCompacting() {
    return compactors.stream().anyMatch(JournalCompactor::isRunning);
  }

  /** The drives whose journals cannot go on until a slab is freed. */
  public List<Drive> starvedDrives() {
    return flash.drives().stream().filter(drive -> writers.get(drive.index()).needsSlab()).toList();
  }

  @Override
  public void close() {
    deferred.close();
    compactors.forEach(JournalCompactor::close);
    writers.forEach(JournalWriter::close);
  }

  private boolean defersTombstones() {
    return !guarantees.mustCommit() && flash.progress().pace() != Pace.MOVING;
  }

  private void wakeIfDue(Journal journal) {
    if (journal.isDue()) {
      wakeBackground.run();
    }
  }
}
