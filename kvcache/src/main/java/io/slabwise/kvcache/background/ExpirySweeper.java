package io.slabwise.kvcache.background;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FullSlabTracker;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.flash.SweepTimes;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.SlabQueue;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Removes expired items from flash without being asked, one slab at a time, in the order of their
 * {@link SweepTimes}. A cache drops a wholly expired slab by its summaries. Any other gets a {@link
 * SlabSweep}, which leaves dead space for cleaning to find. A full store does not wait for those
 * times, but sweeps each slab that may hold an expired item until it has room again.
 */
public final class ExpirySweeper {
  /** A trickle of short lives would otherwise have an open slab read again and again. */
  private static final int OPEN_SLAB_BYTES_PER_SECOND = MIB;

  private final FlashDrives flash;
  private final FullSlabTracker full;
  private final SweepTimes times;
  private final Journals journals;
  private final RecordLocations locations;
  private final WriteLanes lanes;
  private final CleaningJobs jobs;
  private final InstantSource clock;
  private final SlabQueue bySweepTime = new SlabQueue(slab -> sweepSeconds((Slab) slab));
  private final SlabQueue byFirstExpiry = new SlabQueue(slab -> firstExpirySeconds((Slab) slab));

  /** The Unix times before which open slabs are not swept again. */
  private final Map<Slab, Long> restingUntil = new HashMap<>();

  private @Nullable SlabSweep sweep;

  /** The reader that cleaning has lent for the turn under way. */
  private @Nullable VictimSlabReader lent;

  private boolean mayHaveWork;
  private boolean lackedRoom;

  /** It must be made before the {@link Cleaner}, which starts the queues. */
  public ExpirySweeper(
      FlashDrives flash,
      FullSlabTracker full,
      Journals journals,
      RecordLocations locations,
      WriteLanes lanes,
      CleaningJobs jobs,
      InstantSource clock) {
    this.flash = flash;
    this.full = full;
    this.journals = journals;
    this.locations = locations;
    this.lanes = lanes;
    this.jobs = jobs;
    this.clock = clock;
    times = flash.table().sweepTimes();
    full.addListener(bySweepTime);
    if (!jobs.mayEvict()) {
      times.keepFirstExpiries();
      full.addListener(byFirstExpiry);
    }
  }

  /** To be called once a second. */
  void tick() {
    long nowSeconds = clock.millis() / 1000;
    restingUntil.values().removeIf(seconds -> seconds <= nowSeconds);
    mayHaveWork = true;
  }

  /** Whether slabs are due that it has yet to finish. */
  boolean isBusy() {
    return sweep != null || mayHaveWork;
  }

  /** Goes on with a sweep's turn. Cleaning should step next, as it may get its reader back. */
  void continueTurn() {
    if (sweep != null && lent != null && sweep.continueTurn(lent)) {
      jobs.takeBackReader(lent);
      lent = null;
    }
  }

  /** Begins what is due, with what cleaning leaves idle. Only a store ever {@code lacksRoom}. */
  void step(boolean lacksRoom) {
    mayHaveWork |= lacksRoom && !lackedRoom;
    lackedRoom = lacksRoom;
    while (isBusy() && lent == null && !lanes.isStarved() && !lanes.waitsForChain()) {
      if (!(sweep == null ? beginNext(lacksRoom) : advance(sweep))) {
        return;
      }
    }
  }

  /** Returns whether a sweep has begun. */
  private boolean beginNext(boolean lacksRoom) {
    full.catchUp();
    long nowSeconds = clock.millis() / 1000;
    Slab slab =
        lacksRoom
            ? firstDue(byFirstExpiry, this::firstExpirySeconds, nowSeconds)
            : firstDue(bySweepTime, this::restedSweepSeconds, nowSeconds);
    if (slab == null) {
      mayHaveWork = false;
      return false;
    }
    // A store's keys must leave its ordered keys too, and the summaries do not have them.
    boolean needsNoSweep =
        slab.liveRecords() <= 0 || (jobs.mayEvict() && slab.expirySeconds() <= nowSeconds);
    if (needsNoSweep && slab.state() == SlabState.FULL) {
      if (jobs.canStart()) {
        jobs.start(slab, jobs.mayEvict() ? Keep.NONE : Keep.ALL, SlabPurpose.CLEANING);
      }
      return false;
    }
    times.beginSweep(slab);
    sweep = new SlabSweep(slab, flash, journals, locations, clock);
    return true;
  }

  /** Ends the sweep, or begins its next turn. Returns whether the sweep is over. */
  private boolean advance(SlabSweep current) {
    Slab slab = current.slab();
    // A full slab with nothing left stays due, and so is erased next.
    if (current.isOvertaken() || (slab.liveRecords() <= 0 && slab.state() == SlabState.FULL)) {
      sweep = null;
      return true;
    }
    if (!current.hasJournalRoom()) {
      return false;
    }
    if (current.isDone()) {
      end(slab, current.survivors());
      return true;
    }
    lent = jobs.lendReader();
    if (lent != null) {
      current.beginTurn(lent);
    }
    return false;
  }

  private void end(Slab slab, ExpiryHistogram survivors) {
    int records = slab.liveRecords() + slab.deadRecords();
    times.endSweep(survivors.firstExpirySeconds(), survivors.nextSweepSeconds(records));
    journals.of(slab).logSlab(slab);
    if (slab.state() == SlabState.OPEN) {
      long restSeconds = slab.committedBytes() / OPEN_SLAB_BYTES_PER_SECOND;
      restingUntil.put(slab, clock.millis() / 1000 + restSeconds);
    }
    sweep = null;
  }

  /** Of a queue's first slab and the open ones, that with the earliest time, if it has come. */
  private @Nullable Slab firstDue(
      SlabQueue queue, ToDoubleFunction<Slab> seconds, long nowSeconds) {
    return Stream.concat(
            Stream.ofNullable((Slab) queue.first(full.channels(null))), lanes.openSlabs())
        .filter(slab -> !slab.drive().isLost() && seconds.applyAsDouble(slab) <= nowSeconds)
        .min(Comparator.comparingDouble(seconds))
        .orElse(null);
  }

  private double sweepSeconds(Slab slab) {
    long seconds = times.of(slab);
    return seconds == SweepTimes.NONE ? Double.POSITIVE_INFINITY : (double) seconds;
  }

  private double restedSweepSeconds(Slab slab) {
    long restedSeconds = slab.state() == SlabState.OPEN ? restingUntil.getOrDefault(slab, 0L) : 0;
    return Math.max(sweepSeconds(slab), (double) restedSeconds);
  }

  private double firstExpirySeconds(Slab slab) {
    return times.of(slab) == SweepTimes.NONE
        ? Double.POSITIVE_INFINITY
        : (double) times.firstExpirySeconds(slab);
  }
}
