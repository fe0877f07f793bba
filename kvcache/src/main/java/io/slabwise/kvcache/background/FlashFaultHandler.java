package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.journal.Journals;

/** Gets the engine past a lost drive or a lack of slabs, or else stops its writes. */
public final class FlashFaultHandler {
  private static final String NO_FLASH_LEFT =
      "no usable flash is left; what is held is still served, but writes are refused";

  private final boolean mayEvict;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final RecordLocations locations;
  private final WriteLanes lanes;
  private final Cleaner cleaner;
  private final Mailbox mailbox;

  public FlashFaultHandler(
      Guarantees guarantees,
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      RecordLocations locations,
      WriteLanes lanes,
      Cleaner cleaner,
      Mailbox mailbox) {
    mayEvict = guarantees.mayEvict();
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.locations = locations;
    this.lanes = lanes;
    this.cleaner = cleaner;
    this.mailbox = mailbox;
  }

  /** Acts if slabs are needed and no I/O is under way that would bring one, least harm first. */
  void breakDeadlock() {
    boolean writesWait = lanes.isStarved() || lanes.waitsForChain();
    if (!flash.isIdle()
        || lanes.isSealing()
        || (!writesWait && journals.starvedDrives().isEmpty())) {
      return;
    }
    if (journals.areKeptForCompaction()) {
      mailbox.wake();
      return;
    }
    if (lanes.writeDirtyFrames()
        || lanes.writeFramesWithCopies()
        || (mayEvict && !pool.waitsForRoomToOpen() && lanes.abandonFailedFrames())
        || (!onlyChainLacksSlabs() && lanes.closeIdleSlabs())
        || journals.forceCompaction()
        || cleaner.force(journals.starvedDrives().stream().findFirst().orElse(null))
        || (mayEvict ? lanes.abandonWaitingChain() : lanes.lendLastSlab())) {
      mailbox.wake();
      return;
    }
    journals
        .starvedDrives()
        .forEach(drive -> flash.lose(drive, "no good slab is left for its journal"));
    if (writesWait && flash.isIdle() && mailbox.health().allowsWrites()) {
      mailbox.stopWrites(Health.OUT_OF_FLASH, NO_FLASH_LEFT);
    }
  }

  void removeDrive(Drive drive) {
    pool.remove(drive);
    if (!mayEvict) {
      // With nothing changed from now on, the drive is as good as the others should it come back.
      mailbox.stopWrites(
          Health.RECORDS_LOST,
          "the store has lost a drive: it reports misses as errors, and refuses changes");
      return;
    }
    journals.disown(drive);
    journals.flush(ok -> {});
    locations.dropAllOn(drive);
    if (pool.usableSlabs() == 0) {
      mailbox.stopWrites(Health.OUT_OF_FLASH, NO_FLASH_LEFT);
    }
  }

  /** Closing slabs would then only have cleaning copy the same few records again and again. */
  private boolean onlyChainLacksSlabs() {
    return !lanes.isStarved()
        && journals.starvedDrives().isEmpty()
        && !lanes.chainWaitsForRoomToOpen();
  }
}
