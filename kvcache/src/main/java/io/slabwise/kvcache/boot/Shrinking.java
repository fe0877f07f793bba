package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.background.Evacuation;
import io.slabwise.kvcache.background.StoreSpaceLimiter;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.recovery.FrameScan;
import io.slabwise.kvcache.recovery.FrameScan.FrameVisitor;
import io.slabwise.kvcache.recovery.LiveRecords;
import io.slabwise.kvcache.recovery.RecoveredDrive;
import io.slabwise.libssd.DeviceException;
import java.util.HashSet;
import java.util.List;

/**
 * Makes devices smaller, or takes one out of a store. Their items move first, and only then does a
 * label or a journal say that the space is gone.
 */
final class Shrinking {
  private final DeviceSizes sizes;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final MemoryPlan plan;
  private final boolean mayEvict;
  private final List<Drive> staying;

  Shrinking(
      DeviceSizes sizes,
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      MemoryPlan plan,
      Guarantees guarantees) {
    this.sizes = sizes;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.plan = plan;
    mayEvict = guarantees.mayEvict();
    staying = flash.drives().stream().filter(drive -> sizes.wantedSlabs(drive) > 0).toList();
  }

  /** Refuses a store that would not fit. It only reads, and knows expiry only by whole slabs. */
  void requireRoom(List<RecoveredDrive> drives, FrameScan scan, long nowSeconds) {
    if (!isWanted()) {
      return;
    }
    var live =
        new LiveRecords(plan.write().chains(), plan.write()::slotBytes, plan.write().frameBytes());
    FrameVisitor unlessExpired =
        (slab, frame, tombstones) ->
            slab.expirySeconds() > nowSeconds && live.visit(slab, frame, tombstones);
    drives.forEach(drive -> scan.run(drive, unlessExpired));
    long liveBytes = live.packedBytes() + staying.size() * live.longestChainBytes();
    if (liveBytes <= roomBytes(wantedSlabs())) {
      return;
    }
    long slabs = liveBytes / flash.slabBytes() / staying.size();
    while (roomBytes(slabs * staying.size()) < liveBytes) {
      slabs++;
    }
    long neededBytes = ByteSizes.roundUp(slabs * flash.slabBytes(), MIB);
    throw new ConfigException(
        "the store's %d items need --size %s%s; give at least that, or delete some first"
            .formatted(
                live.count(),
                ByteSizes.option(neededBytes),
                staying.size() > 1 ? " on each of %d devices".formatted(staying.size()) : ""));
  }

  void run(Evacuation evacuation) {
    if (isWanted()) {
      if (mayEvict) {
        evacuation.evictDownTo(roomBytes(wantedSlabs()));
      }
      if (!freeSlabsForCleaning(evacuation) || !emptyLeavingSlabs(evacuation)) {
        throw new DeviceException(
            "not all items could be moved, for damage or want of room, so nothing was resized; give a --size of %s or more, or none"
                .formatted(
                    ByteSizes.option(
                        ByteSizes.roundUp(
                            wantedSlabs() * flash.slabBytes() / staying.size() * 9 / 8, MIB))));
      }
      journals.flushAndWait();
      staying.stream().filter(this::shrinks).forEach(drive -> relabel(drive, evacuation));
      if (staying.size() < flash.drives().size()) {
        journals.serveWithOnly(staying);
      }
    }
    sizes.truncate();
  }

  private boolean isWanted() {
    return flash.drives().stream().anyMatch(this::shrinks);
  }

  private boolean shrinks(Drive drive) {
    return sizes.wantedSlabs(drive) < sizes.foundSlabs(drive);
  }

  private boolean isPastTheEnd(Slab slab) {
    return slab.number() >= sizes.wantedSlabs(slab.drive());
  }

  private long wantedSlabs() {
    return staying.stream().mapToLong(sizes::wantedSlabs).sum();
  }

  private long roomBytes(long slabs) {
    int reserveSlabs = plan.cleaning().reserveSlabs();
    return StoreSpaceLimiter.roomBytes(pool, slabs, staying.size(), reserveSlabs);
  }

  /** All the free slabs may be among those that go, and cleaning needs a few to begin with. */
  private boolean freeSlabsForCleaning(Evacuation evacuation) {
    long spareSlabs =
        flash.slabs().stream().filter(this::isPastTheEnd).filter(pool::isEmpty).count();
    var chosen = new HashSet<Slab>();
    for (Drive drive : staying) {
      List<Slab> kept = drive.slabs().subList(0, sizes.wantedSlabs(drive));
      long lacking =
          pool.journalReserveSlabs()
              + plan.cleaning().reserveSlabs()
              - kept.stream().skip(1).filter(slab -> slab.state() == SlabState.FREE).count();
      kept.stream()
          .skip(1)
          .filter(slab -> slab.state() == SlabState.FULL && !slab.isChain())
          .limit(
              ByteSizes.clamp(
                  lacking, 0, Math.min(spareSlabs, pool.freeSlabs() - 1L) - chosen.size()))
          .forEach(chosen::add);
    }
    return chosen.isEmpty() || evacuation.empty(chosen::contains);
  }

  private boolean emptyLeavingSlabs(Evacuation evacuation) {
    flash.drives().stream().filter(drive -> !staying.contains(drive)).forEach(Drive::refuseRecords);
    return evacuation.empty(slab -> isPastTheEnd(slab) || isFirstOfShrinking(slab));
  }

  /** The new size is written there, where any program looks first. */
  private boolean isFirstOfShrinking(Slab slab) {
    return slab.number() == 0 && shrinks(slab.drive());
  }

  private void relabel(Drive drive, Evacuation evacuation) {
    journals.of(drive).setSlabCount(sizes.wantedSlabs(drive));
    evacuation.awaitRoomToOpen(drive);
    pool.setLeaving(
        slab ->
            isPastTheEnd(slab)
                || (isFirstOfShrinking(slab) && slab.drive().index() > drive.index()));
    if (!flash.await(done -> journals.writeWitness(drive, drive.slabs().get(0), done))) {
      throw new DeviceException(
          "cannot write the new size to %s; check the drive, and start again"
              .formatted(drive.device().name()));
    }
  }
}
