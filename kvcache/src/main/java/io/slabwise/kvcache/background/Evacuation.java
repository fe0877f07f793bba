package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.BitSet;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Moves everything off the slabs that a smaller cache will not have, before any request runs. It
 * moves records as cleaning does, so a crash at any point loses nothing. The cleaner meanwhile
 * makes room among the slabs that stay. Each method drives the loop until it is done.
 */
public final class Evacuation {
  private static final Logger LOG = LoggerFactory.getLogger(Evacuation.class);
  private static final long PROGRESS_NANOS = 2_000_000_000L;

  /** A pass may leave behind a slab that was open, or one that a failed read held up. */
  private static final int MAX_PASSES = 4;

  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final WriteLanes lanes;
  private final CleaningJobs jobs;
  private final Cleaner cleaner;
  private final Mailbox mailbox;
  private final int reserveSlabs;
  private long reportedAtNanos;

  public Evacuation(
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      WriteLanes lanes,
      CleaningJobs jobs,
      Cleaner cleaner,
      Mailbox mailbox,
      int reserveSlabs) {
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.lanes = lanes;
    this.jobs = jobs;
    this.cleaner = cleaner;
    this.mailbox = mailbox;
    this.reserveSlabs = reserveSlabs;
    reportedAtNanos = flash.loop().nanoTime();
  }

  /** Evicts the oldest slabs of a cache until it holds no more than this. */
  public void evictDownTo(long liveBytes) {
    pool.fullSlabs().catchUp();
    while (pool.fullSlabs().liveBytes() > liveBytes && await(jobs::canStart)) {
      if (!cleaner.evictOldest(null)) {
        return;
      }
    }
  }

  /**
   * Empties these slabs, and keeps them from use until the pool is told otherwise. Returns false if
   * there was no room for what they hold, or it could not be read.
   */
  public boolean empty(Predicate<Slab> isLeaving) {
    pool.setLeaving(isLeaving);
    List<Slab> all = flash.slabs();
    for (int pass = 0; pass < MAX_PASSES; pass++) {
      // The cleaner must not pick them, since what it frees there would be of no use to it.
      var held = new BitSet();
      for (Slab slab : all) {
        if (slab.state() == SlabState.FULL
            && (isLeaving.test(slab) || slab.parts().stream().anyMatch(isLeaving))) {
          pool.fullSlabs().takeForCleaning(slab);
          held.set(slab.id());
        }
      }
      if (!moveRecords(held) || !moveJournals(isLeaving)) {
        return false;
      }
      if (all.stream().noneMatch(slab -> isLeaving.test(slab) && !pool.isEmpty(slab))) {
        return true;
      }
    }
    return false;
  }

  /** Waits until a drive lets one more slab be open. */
  public void awaitRoomToOpen(Drive drive) {
    await(
        () -> {
          if (!drive.canOpen() && !lanes.closeIdleSlabs()) {
            lanes.writeFramesWithCopies();
          }
          return drive.canOpen();
        });
  }

  private boolean moveRecords(BitSet slabIds) {
    // A dead chain may hold slabs that stay, which the live records need.
    for (int id = slabIds.nextSetBit(0); id >= 0; id = slabIds.nextSetBit(id + 1)) {
      Slab slab = flash.slabs().get(id);
      if (slab.isChain() && slab.liveRecords() <= 0 && await(jobs::canStart)) {
        jobs.start(slab, Keep.ALL, SlabPurpose.CLEANING);
        slabIds.clear(id);
      }
    }
    int left = slabIds.cardinality();
    for (int id = slabIds.nextSetBit(0); id >= 0; id = slabIds.nextSetBit(id + 1)) {
      Slab slab = flash.slabs().get(id);
      if (!awaitRoomFor(slab)) {
        return false;
      }
      jobs.start(slab, Keep.ALL, SlabPurpose.CLEANING);
      if (slab.isChain()) {
        // Other jobs would take the slabs that were gathered for it.
        awaitJobs();
      }
      reportProgress(--left);
    }
    awaitJobs();
    lanes.closeIdleSlabs();
    return await(flash::isIdle);
  }

  private void awaitJobs() {
    await(
        () -> {
          if (jobs.awaitUnfilledFrames()) {
            lanes.writeFramesWithCopies();
          }
          return jobs.count() == 0;
        });
  }

  private boolean awaitRoomFor(Slab slab) {
    while (await(() -> hasRoomFor(slab) || isAtRest()) && !hasRoomFor(slab)) {
      // No more slabs are coming unless a journal gets shorter, or items go.
      if (journals.isCompacting() || journals.forceCompaction()) {
        await(() -> !journals.isCompacting());
      } else if (!cleaner.evictOldest(pool.shortDrive())) {
        return pool.freeSlabs() > 1;
      }
    }
    return mailbox.health().allowsWrites();
  }

  private boolean hasRoomFor(Slab slab) {
    long wantedSlabs = slab.liveRecords() > 0 ? reserveSlabs + jobs.copying() : 0;
    if (slab.isChain() && pool.longestChain() < slab.slabCount() + wantedSlabs) {
      if (pool.chainDemand().want(slab.slabCount() + (int) wantedSlabs)) {
        mailbox.wake();
      }
      return false;
    }
    return jobs.canStart() && pool.freeSlabs() >= wantedSlabs;
  }

  /** Whether the cleaner, given its turn, has found nothing to do. */
  private boolean isAtRest() {
    if (flash.isIdle() && jobs.count() == 0) {
      cleaner.step(false);
    }
    return flash.isIdle() && jobs.count() == 0 && jobs.canStart();
  }

  private boolean moveJournals(Predicate<Slab> isLeaving) {
    for (Drive drive : flash.drives()) {
      if (!await(() -> !journals.isCompacting())) {
        return false;
      }
      if (drive.takesRecords() && journals.holdsAny(drive, isLeaving)) {
        boolean[] flushed = {false};
        journals.renew(drive, () -> flushed[0] = true);
        await(() -> flushed[0]);
      }
    }
    return await(() -> !journals.isCompacting() && flash.isIdle());
  }

  /** Returns false if the engine can no longer write. */
  private boolean await(BooleanSupplier condition) {
    mailbox.wake();
    flash
        .loop()
        .runUntil(() -> mailbox.health().isAsBadAs(Health.DISK_FULL) || condition.getAsBoolean());
    flash.requireAllDrives();
    return mailbox.health().allowsWrites();
  }

  private void reportProgress(int slabsLeft) {
    if (flash.loop().nanoTime() - reportedAtNanos >= PROGRESS_NANOS) {
      reportedAtNanos = flash.loop().nanoTime();
      LOG.info("Moving items: {} slabs are left", slabsLeft);
    }
  }
}
