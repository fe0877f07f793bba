package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FullSlabTracker;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.DeadRecordLimit;
import io.slabwise.kvcache.policy.SlabQueue;
import io.slabwise.kvcache.policy.SlabView;
import io.slabwise.kvcache.policy.VictimChooser;
import io.slabwise.kvcache.policy.VictimChooser.FlashState;
import io.slabwise.kvcache.policy.WriteBudget;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The one garbage collector (DIDACache, section 4.1.3). While free slabs are below the high
 * watermark it asks its chooser for victims, and starts a job for each. On drives that leave wear
 * to us, it also moves long-lived data off the slabs that have fallen behind in erases. And while
 * dead records are over their limit, it copies the emptiest slabs however many are free. A chain
 * that waits for slabs makes it go on until one drive has them.
 */
public final class Cleaner {
  private static final int CLEANS_PER_LEVELLING = 2;
  private static final double NEARLY_EMPTY_SHARE = 0.25;

  /** In a fuller store, gathering the slabs to move a chain costs more wear than it levels. */
  private static final double MAX_LIVE_SHARE_TO_LEVEL_CHAINS = 0.7;

  private final VictimChooser chooser;
  private final DeadRecordLimit deadLimit;
  private final @Nullable WriteBudget budget;
  private final WatermarkTracker spare;
  private final CleaningJobs jobs;
  private final SlabPool pool;
  private final WriteLanes lanes;
  private final InstantSource clock;
  private final FullSlabTracker full;
  private final SlabQueue oldest = new SlabQueue(slab -> 0);
  private final SlabQueue emptiest = new SlabQueue(SlabView::liveShare);
  private final SlabQueue leastWorn = leastWornFirst(false);
  private final SlabQueue leastWornChains = leastWornFirst(true);
  private boolean declined;
  private int soughtChainSlabs;
  private int cleansSinceLevelling;
  private @Nullable Slab lastErased;

  public Cleaner(
      VictimChooser chooser,
      DeadRecordLimit deadLimit,
      @Nullable WriteBudget budget,
      WatermarkTracker spare,
      CleaningJobs jobs,
      SlabPool pool,
      WriteLanes lanes,
      InstantSource clock) {
    this.chooser = chooser;
    this.deadLimit = deadLimit;
    this.budget = budget;
    this.spare = spare;
    this.jobs = jobs;
    this.pool = pool;
    this.lanes = lanes;
    this.clock = clock;
    full = pool.fullSlabs();
    full.keepOrderOfUse(chooser.needsOrderOfUse());
    var listeners = new ArrayList<>(chooser.listeners());
    listeners.addAll(List.of(oldest, emptiest, leastWorn, leastWornChains));
    full.start(listeners);
    spare.place();
  }

  boolean isIdle() {
    return jobs.count() == 0;
  }

  /** How many free slabs on one drive its last step aimed at, for a chain. */
  int soughtChainSlabs() {
    return soughtChainSlabs;
  }

  void beginDraining() {
    chooser.noteStopping();
  }

  /** To be called once a second. */
  void tick() {
    pool.ageLoads();
    pool.chainDemand().forget();
    full.catchUp();
    spare.place();
    declined = false;
    lanes.writeFramesWithCopies();
  }

  /** Moves the jobs on. While {@code stopping}, starts none unless writes depend on it. */
  void step(boolean stopping) {
    boolean starved = lanes.isStarved();
    jobs.step(this::noteErased);
    soughtChainSlabs = pool.chainDemand().wantedSlabs();
    boolean gathers = slabsLackingForChain() > 0;
    // A chooser that declined is not asked until things change. Where only copying frees slabs, any
    // dead record may be the change that it was waiting for.
    boolean low = pool.freeSlabs() < spare.watermarks().lowSlabs();
    declined &= !spare.update() && !starved && !gathers && !(low && !jobs.mayEvict());
    if (starved || lanes.waitsForChain() || !stopping) {
      levelWear();
      startJobs(starved);
    }
    if (!starved && !stopping) {
      shedDeadRecords();
    }
    if ((starved
            || stopping
            || gathers
            || jobs.areAtLimit()
            || pool.freeSlabs() <= spare.reserveSlabs())
        && jobs.awaitUnfilledFrames()
        && (starved || stopping || !startNearlyEmptyJob())) {
      lanes.writeFramesWithCopies();
    }
  }

  /** When nothing moves although slabs are needed, gives items up. Returns whether it could. */
  boolean force(@Nullable Drive starved) {
    return (starved != null && jobs.goOnUnflushed(starved))
        || jobs.stopOneCopying()
        || evictOldest(starved != null ? starved : pool.shortDrive());
  }

  /** Evicts the oldest slab of a drive, or of all. Returns whether it could. */
  boolean evictOldest(@Nullable Drive drive) {
    SlabView victim = oldest.first(full.channels(drive));
    if (victim == null || !jobs.canEvict()) {
      return false;
    }
    jobs.start((Slab) victim, Keep.NONE, SlabPurpose.CLEANING);
    return true;
  }

  /**
   * A store never wins back the padding of cleaning's frames, so it would rather fill them from one
   * more slab of small commits than write them as they are. Returns whether there was such a slab.
   */
  private boolean startNearlyEmptyJob() {
    SlabView victim = jobs.mayEvict() ? null : emptiest.first(full.channels(null));
    if (victim == null || victim.liveShare() > NEARLY_EMPTY_SHARE || !jobs.canStart()) {
      return false;
    }
    jobs.start((Slab) victim, Keep.ALL, SlabPurpose.CLEANING);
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
      int freeSlabs = pool.freeSlabs() + jobs.slabs();
      // If writes starve although slabs are free, the drive lets no more be open. More cleaning
      // would take the next one that it does.
      boolean yields = starved && pool.freeSlabs() > spare.reserveSlabs();
      boolean gathers = jobs.slabs() < slabsLackingForChain();
      boolean wanted = gathers || (!yields && freeSlabs < spare.watermarks().highSlabs());
      if (!journalNeedsSlab && !wanted) {
        return;
      }
      Cleaning cleaning =
          journalNeedsSlab ? chooseForJournal(full.channels(shortDrive), starved) : null;
      if (cleaning == null && wanted) {
        cleaning = choose(full.channels(null), gathers ? 0 : freeSlabs, starved);
      }
      if (cleaning == null
          || (cleaning.keep() != Keep.ALL && !hasReasonToEvict(starved, shortDrive))) {
        declined = true;
      } else {
        jobs.start((Slab) cleaning.victim(), cleaning.keep(), SlabPurpose.CLEANING);
      }
    }
  }

  private @Nullable Cleaning choose(List<Integer> channels, int freeSlabs, boolean starved) {
    if (channels.isEmpty()) {
      return null;
    }
    full.catchUp();
    int totalSlabs = pool.usableSlabs();
    long nowSeconds = clock.millis() / 1000;
    Cleaning cleaning =
        chooser.choose(
            new FlashState(
                channels,
                freeSlabs,
                totalSlabs,
                spare.watermarks(),
                starved,
                liveShare(),
                nowSeconds));
    return budget == null ? cleaning : budget.restrain(cleaning);
  }

  /** A drive's journal needs its reserve, even if that takes moving a full slab to another. */
  private @Nullable Cleaning chooseForJournal(List<Integer> channels, boolean starved) {
    Cleaning cleaning = choose(channels, 0, starved);
    SlabView victim = emptiest.first(channels);
    return cleaning == null
            && victim != null
            && pool.freeSlabs() > 0
            && hasRoomToMove((Slab) victim)
        ? new Cleaning(victim, Keep.ALL)
        : cleaning;
  }

  /** A restart alone is no reason to give up items, however few slabs are free. */
  private boolean hasReasonToEvict(boolean starved, @Nullable Drive shortDrive) {
    return starved || pool.hasSeenWrites() || (shortDrive != null && shortDrive.freeSlabs() == 0);
  }

  private void shedDeadRecords() {
    while (deadLimit.isExceeded(pool.liveRecords(), pool.deadRecords() - jobs.deadRecords())
        && pool.freeSlabs() >= spare.watermarks().lowSlabs()
        && jobs.canStart()
        && (budget == null || budget.admits(false))) {
      full.catchUp();
      SlabView victim = emptiest.first(full.channels(null));
      if (victim == null || !deadLimit.isWorthCopying(victim)) {
        return;
      }
      jobs.start((Slab) victim, Keep.ALL, SlabPurpose.CLEANING);
    }
  }

  private void levelWear() {
    Slab worn = lastErased;
    if (worn == null
        || cleansSinceLevelling < CLEANS_PER_LEVELLING
        || pool.freeSlabs() == 0
        || (chooser.levelsWearAlone() && jobs.copying() > 0)
        || !jobs.canStart()) {
      return;
    }
    lastErased = null;
    Slab fresh = laggingBehind(worn, leastWornChains);
    if (fresh != null && !hasRoomToMove(fresh)) {
      if (jobs.mayEvict() || liveShare() < MAX_LIVE_SHARE_TO_LEVEL_CHAINS) {
        pool.chainDemand().want(fresh.slabCount() + spare.reserveSlabs());
      }
      fresh = null;
    }
    fresh = fresh != null ? fresh : laggingBehind(worn, leastWorn);
    if (fresh != null) {
      // Its own erase does not count, or levelling could keep itself going.
      cleansSinceLevelling = -1;
      jobs.start(fresh, Keep.ALL, SlabPurpose.LEVELLING);
    }
  }

  /** A queue's first slab on the drive of a worn one, if it has had far fewer erases. */
  private @Nullable Slab laggingBehind(Slab worn, SlabQueue queue) {
    SlabView fresh = queue.first(full.channels(worn.drive()));
    return fresh != null && fresh.erases() + pool.wearSlack(worn.drive()) < worn.erases()
        ? (Slab) fresh
        : null;
  }

  private boolean hasRoomToMove(Slab slab) {
    return !slab.isChain() || slab.liveRecords() <= 0 || pool.longestChain() > slab.slabCount();
  }

  private int slabsLackingForChain() {
    return soughtChainSlabs - pool.longestChain();
  }

  private double liveShare() {
    return (double) full.liveBytes() / pool.usableSlabs() / pool.slabBytes();
  }

  /** Chains are apart, so that one that cannot be moved holds up no other slab. */
  private static SlabQueue leastWornFirst(boolean chains) {
    return new SlabQueue(
        slab -> ((Slab) slab).isChain() == chains ? slab.erases() : Double.POSITIVE_INFINITY);
  }
}
