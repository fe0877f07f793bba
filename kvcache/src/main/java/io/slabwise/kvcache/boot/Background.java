package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.gc.Cleaner;
import io.slabwise.kvcache.gc.Gatherer;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.journal.CasLease;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Admission;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.shard.Signals;
import io.slabwise.kvcache.write.Flusher;
import io.slabwise.kvcache.write.GroupCommit;
import io.slabwise.kvcache.write.Lanes;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * All writing, cleaning and journalling, as one step that runs on one thread whenever an I/O ends
 * or a request asks for it. Each part does what it can without waiting, so none of them needs a
 * lock against another.
 */
final class Background {
  private static final Logger LOG = LoggerFactory.getLogger(Background.class);
  private static final long TICK_NANOS = 1_000_000_000L;

  private enum Phase {
    RUNNING,
    DRAINING,
    SEALING,
    STOPPED
  }

  private final Workshop shop;
  private final Flash flash;
  private final Journals journals;
  private final Shards shards;
  private final Lanes lanes;
  private final Cleaner cleaner;
  private final Gatherer gatherer;
  private final Signals signals;
  private final Admission admission;
  private final CasLease cas;
  private final Flusher flusher;
  private final GroupCommit commits;
  private final FlushAll flushAll;
  private final StoreRoom room;
  private final boolean flushesByAge;
  private Phase phase = Phase.RUNNING;

  Background(
      Settings settings,
      Workshop shop,
      Flusher flusher,
      Cleaner cleaner,
      Gatherer gatherer,
      Signals signals,
      Admission admission,
      CasLease cas) {
    this.shop = shop;
    this.cleaner = cleaner;
    this.gatherer = gatherer;
    this.signals = signals;
    this.admission = admission;
    this.cas = cas;
    // The paper's buffers go out only when they are full.
    flushesByAge = settings.profile() != Settings.Profile.PAPER;
    boolean syncs = settings.durability() == Durability.SYNC;
    flash = shop.flash();
    journals = shop.journals();
    shards = shop.shards();
    lanes = shop.lanes();
    this.flusher = flusher;
    commits = new GroupCommit(shards, flusher, shop.frames(), journals, signals, syncs);
    flushAll = new FlushAll(shop, signals, admission);
    room = new StoreRoom(shop, admission);
  }

  void start(long flushAtSeconds) {
    flash.listen(signals::kick, this::lose);
    signals.setStep(this::step);
    flushAll.resume(flushAtSeconds);
    tick();
    step();
  }

  void flushAll(long atSeconds, Consumer<Outcome> done) {
    if (admission.isDamaged() || phase != Phase.RUNNING) {
      done.accept(Outcome.DEVICE_ERROR);
    } else {
      flushAll.request(atSeconds, done);
    }
  }

  void dropEverything() {
    flushAll.dropEverything();
  }

  /** Writes out all that is dirty, and marks the stop as clean. Drives the loop meanwhile. */
  void stop() {
    phase = Phase.DRAINING;
    signals.wantCommit(shards.all().get(0).backlog().epoch());
    signals.kick();
    flash.loop().runUntil(() -> phase == Phase.STOPPED && flash.isIdle());
    journals.forceStateFiles();
  }

  /** Makes every task that is still on the loop do nothing. */
  void abandon() {
    phase = Phase.STOPPED;
    flushAll.cancel();
  }

  private void step() {
    if (phase == Phase.STOPPED) {
      return;
    }
    if (phase != Phase.SEALING && !admission.isDamaged()) {
      work();
    } else if (phase != Phase.SEALING) {
      // A damaged store changes nothing, but must not serve what an earlier order has flushed.
      flushAll.step();
    }
    if (phase == Phase.DRAINING && flash.isIdle() && isDrained()) {
      phase = Phase.SEALING;
      flushAll.cancel();
      journals.markAlive();
      journals.set(Fact.RUNNING, 0);
      journals.flush(ok -> phase = Phase.STOPPED);
    }
    journals.write();
    if (flash.isIdle() && (lanes.isStarved() || !journals.starvedDrives().isEmpty())) {
      breakDeadlock();
    }
  }

  private void work() {
    lanes.step();
    shop.frames().step();
    flushAll.step();
    commits.step();
    // Cleaning goes first to the lanes, and looks again once it is known whether writes starve.
    cleaner.step(phase != Phase.RUNNING);
    flusher.step();
    if (lanes.isStarved()) {
      cleaner.step(phase != Phase.RUNNING);
    }
    if (phase == Phase.RUNNING) {
      gatherer.step();
    }
    if (phase == Phase.RUNNING || journals.isCompacting()) {
      journals.compact();
    }
    if (shop.plan().store()) {
      room.update(cleaner.isIdle() && !journals.isCompacting());
    }
  }

  private boolean isDrained() {
    return admission.isExhausted()
        || admission.isDamaged()
        || (shards.dirtyBytes() == 0
            && !lanes.isWriting()
            && shop.frames().isSettled(shop.frames().ticket()));
  }

  /** Slabs are needed and no I/O is under way that would bring one. Tries the least harm first. */
  private void breakDeadlock() {
    if (lanes.writeDirtyFrames()
        || lanes.writeFramesWithCopies()
        || (!shop.plan().store() && lanes.abandonHomelessFrames())
        || lanes.closeIdleSlabs()
        || journals.forceCompaction()
        || cleaner.force()) {
      signals.kick();
      return;
    }
    journals
        .starvedDrives()
        .forEach(drive -> flash.lose(drive, "no good slab is left for its journal"));
    if (lanes.isStarved() && flash.isIdle() && !admission.isExhausted()) {
      LOG.error(
          "No flash is left to write to; what is held is still served, but writes are refused");
      giveUpWriting();
    }
  }

  private void lose(Drive drive) {
    shop.pool().remove(drive);
    if (shop.plan().store()) {
      // It changes nothing more, so the drive is as good as the others should it come back.
      admission.markDamaged();
      giveUpWriting();
      return;
    }
    journals.disown(drive);
    journals.flush(ok -> {});
    shards.sweep(home -> flash.slab(shop.addresses().slab(home)).drive() == drive);
    if (shop.pool().usableSlabs() == 0) {
      giveUpWriting();
    }
  }

  private void giveUpWriting() {
    admission.markExhausted();
    signals.endEpoch(Long.MAX_VALUE, false);
  }

  private void tick() {
    if (phase != Phase.RUNNING) {
      return;
    }
    flash.loop().schedule(flash.loop().nanoTime() + TICK_NANOS, this::tick);
    journals.markAlive();
    shop.pool().ageLoads();
    cleaner.tick();
    cas.renewIfDue();
    if (flushesByAge) {
      shards.forEachLocked(shard -> shard.backlog().tick());
      flusher.hurry();
    }
    if (shop.plan().store()) {
      room.measure();
      journals.flush(ok -> {});
    }
    signals.kick();
  }
}
