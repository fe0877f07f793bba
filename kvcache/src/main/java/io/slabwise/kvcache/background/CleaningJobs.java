package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.function.ObjLongConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The slabs that are being cleaned, each on its way from full to free. A slab's tombstone comes
 * before its last records leave the index, because a delete that no longer finds its key writes no
 * tombstone of its own.
 */
public final class CleaningJobs {
  private static final Logger LOG = LoggerFactory.getLogger(CleaningJobs.class);

  /** Each step visits every job, and a flush leaves a large drive thousands of slabs to erase. */
  private static final int MAX_JOBS = 256;

  private enum JobPhase {
    COPYING,
    /** The copies are in frames, which must be committed before the slab gets its tombstone. */
    AWAITING_COPIES,
    /** The records that were not copied are leaving the index. */
    DROPPING,
    /** Tombstones of its records may still be waiting, and must not land in its next filling. */
    SETTLING,
    /** Its tombstone, and the copies of its records, are being made durable. */
    FLUSHING,
    ERASING,
    DONE
  }

  private final Guarantees guarantees;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final FrameCommitter committer;
  private final Queue<VictimSlabReader> idleReaders;
  private final List<CleaningJob> jobs = new ArrayList<>();

  /** A reader is lent, and no job waits for it yet. It is soon back, so a job may count on it. */
  private boolean lentReaderIsUnclaimed;

  public CleaningJobs(
      Guarantees guarantees,
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      FrameCommitter committer,
      List<VictimSlabReader> readers) {
    this.guarantees = guarantees;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.committer = committer;
    idleReaders = new ArrayDeque<>(readers);
  }

  int count() {
    return jobs.size();
  }

  /** How many slabs the jobs will free, at most. */
  int slabs() {
    int slabs = 0;
    for (CleaningJob job : jobs) {
      slabs += job.slabCount;
    }
    return slabs;
  }

  boolean areAtLimit() {
    return jobs.size() >= MAX_JOBS;
  }

  /** The dead records that will go with the slabs. */
  long deadRecords() {
    long records = 0;
    for (CleaningJob job : jobs) {
      records += job.slab.deadRecords();
    }
    return records;
  }

  boolean anyOn(Drive drive) {
    return jobs.stream().anyMatch(job -> job.slab.drive() == drive);
  }

  /** Each job that copies may need a free slab before it gives one back. */
  boolean canStart() {
    return (!idleReaders.isEmpty() || lentReaderIsUnclaimed)
        && !areAtLimit()
        && copying() < Math.max(1, pool.freeSlabs())
        && journals.haveRoomFor(0);
  }

  /** Lends an idle reader, if there is one, for a few reads. One may be lent at a time. */
  @Nullable VictimSlabReader lendReader() {
    lentReaderIsUnclaimed = !idleReaders.isEmpty();
    return idleReaders.poll();
  }

  void takeBackReader(VictimSlabReader reader) {
    lentReaderIsUnclaimed = false;
    idleReaders.add(reader);
  }

  boolean mayEvict() {
    return guarantees.mayEvict();
  }

  /** Whether a slab may be dropped whole just now. */
  boolean canEvict() {
    return guarantees.mayEvict() && journals.haveRoomFor(0);
  }

  /** Whether jobs wait for unfilled frames that no job is going to fill. */
  boolean awaitUnfilledFrames() {
    return copying() == 0
        && jobs.stream()
            .anyMatch(job -> job.phase == JobPhase.AWAITING_COPIES && job.slab.hasPendingCopies());
  }

  void start(Slab victim, Keep keep, SlabPurpose purpose) {
    if (victim.state() == SlabState.FULL) {
      pool.fullSlabs().takeForCleaning(victim);
    }
    flash.stats().increment(keep == Keep.NONE ? Stat.QUICK_CLEANS : Stat.COPY_CLEANS);
    var job = new CleaningJob(victim, keep, purpose);
    jobs.add(job);
    job.step();
  }

  /** {@code onErased} hears of each slab that is done, and of its time from tombstone to erased. */
  void step(ObjLongConsumer<Slab> onErased) {
    // Twice, since a later job may give up the reader that an earlier one waits for.
    jobs.forEach(CleaningJob::step);
    jobs.forEach(CleaningJob::step);
    for (CleaningJob job : jobs) {
      if (job.reclaimNanos > 0) {
        onErased.accept(job.slab, job.reclaimNanos);
      }
    }
    jobs.removeIf(job -> job.phase == JobPhase.DONE);
  }

  /**
   * Moves a cache's cleaning on without the flush that a drive's journal cannot make until it gets
   * a slab. Should the power then fail, that costs items, and no more. Returns whether it could.
   */
  boolean goOnUnflushed(Drive starved) {
    if (!guarantees.mayEvict()) {
      return false;
    }
    Optional<CleaningJob> first =
        jobs.stream()
            .filter(job -> job.phase == JobPhase.FLUSHING && job.slab.drive() == starved)
            .findFirst();
    first.ifPresent(job -> job.eraseIf(true));
    return first.isPresent() || committer.stopWaitingForSync();
  }

  /** Has one job give up the records that it has yet to copy. Returns whether any was copying. */
  boolean stopOneCopying() {
    Optional<CleaningJob> first =
        jobs.stream().filter(job -> job.phase == JobPhase.COPYING).findFirst();
    first.ifPresent(job -> job.endPass(JobPhase.AWAITING_COPIES));
    return first.isPresent();
  }

  long copying() {
    return jobs.stream().filter(job -> job.phase == JobPhase.COPYING).count();
  }

  private final class CleaningJob {
    private final Slab slab;
    private final int slabCount;
    private final Keep keep;
    private final SlabPurpose purpose;
    private JobPhase phase;
    private boolean hasCopiedChain;
    private @Nullable VictimSlabReader reader;
    private long ticket = Long.MAX_VALUE;
    private long droppedAtNanos;
    private long reclaimNanos;

    CleaningJob(Slab slab, Keep keep, SlabPurpose purpose) {
      this.slab = slab;
      slabCount = slab.slabCount();
      this.keep = keep;
      this.purpose = purpose;
      phase =
          keep != Keep.NONE && slab.liveRecords() > 0 ? JobPhase.COPYING : JobPhase.AWAITING_COPIES;
    }

    void step() {
      if (slab.drive().isLost() && phase.compareTo(JobPhase.FLUSHING) < 0) {
        if (reader == null || !reader.isReading()) {
          endPass(JobPhase.DONE);
        }
        return;
      }
      if (phase == JobPhase.COPYING && runPass(with -> with.copy(slab, keep, purpose))) {
        endCopying();
      }
      if (phase == JobPhase.AWAITING_COPIES
          && !slab.hasPendingCopies()
          && isSettled()
          && journals.haveRoomFor(0)) {
        logTombstone();
      }
      if (phase == JobPhase.DROPPING
          && ((reader == null && slab.liveRecords() <= 0) || runPass(with -> with.drop(slab)))) {
        ticket = Long.MAX_VALUE;
        endPass(JobPhase.SETTLING);
      }
      if (phase == JobPhase.SETTLING && isSettled()) {
        phase = JobPhase.FLUSHING;
        if (guarantees.mustCommit()) {
          journals.flush(this::eraseIf);
        } else {
          eraseIf(true);
        }
      }
    }

    /** Whether the frames that were committed when it first asked have all their tombstones. */
    private boolean isSettled() {
      ticket = Math.min(ticket, committer.ticket());
      return committer.isSettled(ticket);
    }

    private void endCopying() {
      boolean stays = reader != null && reader.hasKeptChain();
      hasCopiedChain = slab.isChain() && slab.hasPendingCopies();
      endPass(JobPhase.AWAITING_COPIES);
      if (stays) {
        slab.endProbation();
        putBack();
      }
    }

    private void putBack() {
      pool.fullSlabs().putBack(slab);
      phase = JobPhase.DONE;
    }

    private void logTombstone() {
      if (hasCopiedChain && slab.liveRecords() > 0 && !guarantees.mayEvict()) {
        // The copy was given up for want of slabs, and may succeed another time.
        putBack();
        return;
      }
      if (!guarantees.mayEvict() && slab.liveRecords() > 0) {
        LOG.error("{} still holds records that could not be moved, and is left as it is", slab);
        phase = JobPhase.DONE;
        return;
      }
      journals.of(slab).drop(slab);
      droppedAtNanos = flash.loop().nanoTime();
      phase = JobPhase.DROPPING;
    }

    private void eraseIf(boolean isSafe) {
      if (phase == JobPhase.FLUSHING) {
        phase = isSafe ? JobPhase.ERASING : JobPhase.DONE;
        if (isSafe) {
          eraseNext();
        }
      }
    }

    /** Erases the parts of a chain one by one, and then the slab itself. */
    private void eraseNext() {
      Slab part = slab.detachPart();
      if (part == null) {
        pool.recycle(slab, this::erased);
        return;
      }
      pool.recycle(
          part,
          () -> {
            // The entry only notes wear, and a long chain's entries could overrun the ring.
            if (journals.haveRoomFor(0)) {
              journals.of(part).logSlab(part);
            }
            eraseNext();
          });
    }

    private void erased() {
      slab.clear();
      journals.of(slab).logSlab(slab);
      reclaimNanos = flash.loop().nanoTime() - droppedAtNanos;
      phase = JobPhase.DONE;
    }

    /** Goes on with a pass over the slab once a reader is free, and returns whether it is done. */
    private boolean runPass(Predicate<VictimSlabReader> pass) {
      if (reader == null && !idleReaders.isEmpty()) {
        reader = idleReaders.remove();
        reader.rewind(slab);
      }
      lentReaderIsUnclaimed &= reader != null;
      return reader != null && pass.test(reader);
    }

    private void endPass(JobPhase next) {
      if (reader != null) {
        idleReaders.add(reader);
        reader = null;
      }
      phase = next;
    }
  }
}
