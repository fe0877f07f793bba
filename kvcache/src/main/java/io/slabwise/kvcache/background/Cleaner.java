package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.FlashView;
import io.slabwise.kvcache.policy.SlabView;
import java.time.InstantSource;
import java.util.Collection;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * The one garbage collector (DIDACache, section 4.1.3). While free slabs are below the high
 * watermark it asks its policy for victims, and starts a job for each. On drives that leave wear to
 * us, it also moves long-lived data off the slabs that have fallen behind in erases.
 */
public final class Cleaner {
  private static final int CLEANS_PER_LEVELLING = 2;

  private final boolean mayEvict;
  private final CleaningPolicy policy;
  private final WatermarkTracker spare;
  private final CleaningJobs jobs;
  private final SlabPool pool;
  private final WriteLanes lanes;
  private final InstantSource clock;
  private boolean declined;
  private int cleansSinceLevelling;
  private @Nullable Slab lastErased;

  public Cleaner(
      Guarantees guarantees,
      CleaningPolicy policy,
      WatermarkTracker spare,
      CleaningJobs jobs,
      SlabPool pool,
      WriteLanes lanes,
      InstantSource clock) {
    mayEvict = guarantees.mayEvict();
    this.policy = policy;
    this.spare = spare;
    this.jobs = jobs;
    this.pool = pool;
    this.lanes = lanes;
    this.clock = clock;
    spare.place();
  }

  boolean isIdle() {
    return jobs.count() == 0;
  }

  /** To be called once a second. */
  void tick() {
    pool.ageLoads();
    spare.place();
    declined = false;
    lanes.writeFramesWithCopies();
  }

  /** Moves the jobs on. While {@code stopping}, starts none unless writes depend on it. */
  void step(boolean stopping) {
    boolean starved = lanes.isStarved();
    jobs.step(this::noteErased);
    // A policy that declined is not asked until things change. Where only copying frees slabs, any
    // dead record may be the change that it was waiting for.
    boolean low = pool.freeSlabs() < spare.watermarks().lowSlabs();
    declined &= !spare.update() && !starved && !(low && !mayEvict);
    if (starved || !stopping) {
      levelWear();
      startJobs(starved);
    }
    if ((starved || stopping || pool.freeSlabs() <= spare.reserveSlabs())
        && jobs.awaitUnfilledFrames()) {
      lanes.writeFramesWithCopies();
    }
  }

  /** When nothing moves although slabs are needed, gives items up. Returns whether it could. */
  boolean force() {
    if (jobs.stopOneCopying()) {
      return true;
    }
    Collection<Slab> slabs = view(pool.shortDrive(), 0, true).fullSlabs();
    if (slabs.isEmpty() || !jobs.canEvict()) {
      return false;
    }
    jobs.start(slabs.iterator().next(), Keep.NONE, SlabPurpose.CLEANING);
    return true;
  }

  private void noteErased(Slab slab, long reclaimNanos) {
    spare.noteReclaim(reclaimNanos);
    lastErased = slab;
    cleansSinceLevelling++;
  }

  private void startJobs(boolean starved) {
    while (!declined && jobs.canStart()) {
      Drive shortDrive = pool.shortDrive();
      boolean journalNeedsSlab = shortDrive != null && !jobs.anyOn(shortDrive);
      int freeSlabs = pool.freeSlabs() + jobs.count();
      // If writes starve although slabs are free, the drive lets no more be open. More cleaning
      // would take the next one that it does.
      boolean yields = starved && pool.freeSlabs() > spare.reserveSlabs();
      boolean wanted = !yields && freeSlabs < spare.watermarks().highSlabs();
      if (!journalNeedsSlab && !wanted) {
        return;
      }
      Cleaning cleaning = journalNeedsSlab ? chooseForJournal(view(shortDrive, 0, starved)) : null;
      if (cleaning == null && wanted) {
        cleaning = choose(view(null, freeSlabs, starved));
      }
      if (cleaning == null
          || (cleaning.keep() != Keep.ALL && !hasReasonToEvict(starved, shortDrive))) {
        declined = true;
      } else {
        jobs.start((Slab) cleaning.victim(), cleaning.keep(), SlabPurpose.CLEANING);
      }
    }
  }

  private SlabPoolView view(@Nullable Drive only, int freeSlabs, boolean starved) {
    return new SlabPoolView(
        pool, only, freeSlabs, spare.watermarks(), starved, clock.millis() / 1000);
  }

  private @Nullable Cleaning choose(FlashView flash) {
    return flash.fullSlabs().isEmpty() ? null : policy.choose(flash);
  }

  /** A drive's journal needs its reserve, even if that takes moving a full slab to another. */
  private @Nullable Cleaning chooseForJournal(FlashView drive) {
    Cleaning cleaning = choose(drive);
    return cleaning == null && pool.freeSlabs() > 0
        ? Cleaning.of(FlashView.lowest(drive.fullSlabs(), SlabView::liveShare), Keep.ALL)
        : cleaning;
  }

  /** A restart alone is no reason to give up items, however few slabs are free. */
  private boolean hasReasonToEvict(boolean starved, @Nullable Drive shortDrive) {
    return starved || pool.hasSeenWrites() || (shortDrive != null && shortDrive.freeSlabs() == 0);
  }

  private void levelWear() {
    Slab worn = lastErased;
    if (worn == null
        || cleansSinceLevelling < CLEANS_PER_LEVELLING
        || pool.freeSlabs() == 0
        || !jobs.canStart()) {
      return;
    }
    lastErased = null;
    if (worn.drive().geometry().hostLevelsWear()) {
      pool.fullSlabs().stream()
          .filter(slab -> slab.drive() == worn.drive())
          .min(Comparator.comparingInt(Slab::erases))
          .filter(fresh -> fresh.erases() + pool.wearSlack() < worn.erases())
          .ifPresent(
              fresh -> {
                // Its own erase does not count, or levelling could keep itself going.
                cleansSinceLevelling = -1;
                jobs.start(fresh, Keep.ALL, SlabPurpose.LEVELLING);
              });
    }
  }
}
