package io.slabwise.kvcache.gc;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.Claim;
import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.FlashView;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.SlabView;
import io.slabwise.kvcache.policy.Watermarks;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * The one garbage collector (DIDACache, section 4.1.3). While free slabs are below the high
 * watermark it asks its policy for victims. On drives that leave wear to us, it also moves
 * long-lived data off the slabs that have fallen behind in erases.
 */
public final class Cleaner implements AutoCloseable {
  private static final int CLEANS_PER_LEVELLING = 2;

  private final Workshop shop;
  private final SlabPool pool;
  private final CleaningPolicy policy;
  private final SpareSpace spare;
  private final List<SlabReader> readers = new ArrayList<>();
  private final Queue<SlabReader> idleReaders = new ArrayDeque<>();
  private final List<Job> jobs = new ArrayList<>();
  private boolean declined;
  private int cleansSinceLevelling;
  private @Nullable Slab lastErased;

  public Cleaner(Workshop shop, CleaningPolicy policy, Provisioning rule) {
    this.shop = shop;
    this.policy = policy;
    pool = shop.pool();
    spare = new SpareSpace(shop, rule);
    while (readers.size() < shop.plan().readers()) {
      readers.add(new SlabReader(shop));
    }
    idleReaders.addAll(readers);
    spare.place();
  }

  public Watermarks watermarks() {
    return spare.watermarks();
  }

  public boolean isIdle() {
    return jobs.isEmpty();
  }

  public void tick() {
    spare.place();
    declined = false;
    shop.lanes().writeFramesWithCopies();
  }

  /** Moves the jobs on. With {@code onlyIfStarved}, starts none unless writes depend on it. */
  public void step(boolean onlyIfStarved) {
    boolean starved = shop.lanes().isStarved();
    // Twice, since a later job may give up the reader that an earlier one waits for.
    jobs.forEach(Job::step);
    jobs.forEach(Job::step);
    jobs.removeIf(this::retireIfDone);
    // Choosing looks at every slab, so a policy that declined is not asked until things change.
    boolean low = pool.freeSlabs() < watermarks().lowSlabs();
    declined &= !spare.update() && !starved && !(low && shop.plan().store());
    if (starved || !onlyIfStarved) {
      levelWear();
      startJobs(starved);
    }
    boolean pressed = starved || onlyIfStarved || pool.freeSlabs() <= shop.plan().reserveSlabs();
    // A job that is copying will fill the frames that the others wait for.
    if (pressed
        && jobs.stream().anyMatch(Job::awaitsFrames)
        && jobs.stream().noneMatch(Job::isCopying)) {
      shop.lanes().writeFramesWithCopies();
    }
  }

  /** When nothing moves although slabs are needed, gives items up. Returns whether it could. */
  public boolean force() {
    for (Job job : jobs) {
      if (job.stopCopying()) {
        return true;
      }
    }
    var slabs = new Outlook(shop, pool.shortDrive(), 0, watermarks(), true).fullSlabs();
    if (shop.plan().store() || slabs.isEmpty() || !shop.journals().haveRoomFor(0)) {
      return false;
    }
    start(slabs.iterator().next(), Keep.NONE, Claim.CLEANING);
    return true;
  }

  @Override
  public void close() {
    readers.forEach(SlabReader::close);
  }

  private boolean retireIfDone(Job job) {
    if (job.isDone() && job.reclaimNanos() > 0) {
      spare.noteReclaim(job.reclaimNanos());
      lastErased = job.slab();
      cleansSinceLevelling++;
    }
    return job.isDone();
  }

  private void startJobs(boolean starved) {
    while (!declined && canStart()) {
      Drive shortDrive = pool.shortDrive();
      boolean needy =
          shortDrive != null && jobs.stream().noneMatch(job -> job.slab().drive() == shortDrive);
      int freeSlabs = pool.freeSlabs() + jobs.size();
      // Writes that starve among free slabs need an open one, which cleaning would hog.
      boolean yields = starved && pool.freeSlabs() > shop.plan().reserveSlabs();
      boolean wanted = !yields && freeSlabs < watermarks().highSlabs();
      if (!needy && !wanted) {
        return;
      }
      Cleaning cleaning =
          needy ? relieve(new Outlook(shop, shortDrive, 0, watermarks(), starved)) : null;
      if (cleaning == null && wanted) {
        cleaning = choose(new Outlook(shop, null, freeSlabs, watermarks(), starved));
      }
      if (cleaning == null || (cleaning.keep() != Keep.ALL && !mayEvict(starved, shortDrive))) {
        declined = true;
      } else {
        start((Slab) cleaning.victim(), cleaning.keep(), Claim.CLEANING);
      }
    }
  }

  private @Nullable Cleaning choose(Outlook outlook) {
    return outlook.fullSlabs().isEmpty() ? null : policy.choose(outlook);
  }

  /** A drive's journal needs its reserve, even if that takes moving a full slab to another. */
  private @Nullable Cleaning relieve(Outlook ofDrive) {
    Cleaning cleaning = choose(ofDrive);
    return cleaning == null && pool.freeSlabs() > 0
        ? Cleaning.of(FlashView.lowest(ofDrive.fullSlabs(), SlabView::liveShare), Keep.ALL)
        : cleaning;
  }

  /** A restart alone is no reason to give up items, however few slabs are free. */
  private boolean mayEvict(boolean starved, @Nullable Drive shortDrive) {
    return starved || pool.hasSeenWrites() || (shortDrive != null && shortDrive.freeSlabs() == 0);
  }

  /** Each job that copies may need a free slab before it gives one back. */
  private boolean canStart() {
    long copying = jobs.stream().filter(Job::isCopying).count();
    return !idleReaders.isEmpty()
        && copying < Math.max(1, pool.freeSlabs())
        && shop.journals().haveRoomFor(0);
  }

  private void levelWear() {
    Slab worn = lastErased;
    if (worn == null
        || cleansSinceLevelling < CLEANS_PER_LEVELLING
        || pool.freeSlabs() == 0
        || !canStart()) {
      return;
    }
    lastErased = null;
    if (worn.drive().geometry().hostLevelsWear()) {
      pool.fullSlabs().stream()
          .filter(slab -> slab.drive() == worn.drive())
          .min(Comparator.comparingInt(Slab::erases))
          .filter(fresh -> fresh.erases + pool.wearSlack() < worn.erases)
          .ifPresent(
              fresh -> {
                // Its own erase does not count, or levelling could keep itself going.
                cleansSinceLevelling = -1;
                start(fresh, Keep.ALL, Claim.LEVELLING);
              });
    }
  }

  private void start(Slab victim, Keep keep, Claim claim) {
    var job = new Job(shop, idleReaders, victim, keep, claim);
    jobs.add(job);
    job.step();
  }
}
