package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.IoProgress.Pace;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.Journals;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The life of the background work, from its start to a clean stop. It runs as one step, on one
 * thread, whenever an I/O ends or a session asks for it. Each task does what it can without
 * waiting, so none needs a lock against another.
 */
public final class Background {
  private static final Logger LOG = LoggerFactory.getLogger(Background.class);
  private static final long TICK_NANOS = 1_000_000_000L;

  private enum RunPhase {
    RUNNING,
    /** Writing out what is dirty. */
    DRAINING,
    /** Noting in the journals that the stop was clean. */
    SEALING,
    STOPPED
  }

  private final FlashDrives flash;
  private final Journals journals;
  private final Mailbox mailbox;
  private final FlushAllScheduler flushAll;
  private final BackgroundTasks tasks;
  private final FlashFaultHandler faults;
  private RunPhase phase = RunPhase.RUNNING;

  public Background(
      FlashDrives flash,
      Journals journals,
      Mailbox mailbox,
      FlushAllScheduler flushAll,
      BackgroundTasks tasks,
      FlashFaultHandler faults) {
    this.flash = flash;
    this.journals = journals;
    this.mailbox = mailbox;
    this.flushAll = flushAll;
    this.tasks = tasks;
    this.faults = faults;
  }

  public void start() {
    flash.listen(mailbox::wake, faults::removeDrive);
    mailbox.setStep(this::step);
    tick();
    step();
  }

  /** Writes out all that is dirty, and marks the stop as clean. Drives the loop meanwhile. */
  public void stop() {
    phase = RunPhase.DRAINING;
    tasks.beginDraining();
    mailbox.wake();
    long failuresBefore = flash.fullDisk().failures();
    flash
        .loop()
        .runUntil(
            () ->
                (phase == RunPhase.STOPPED && flash.isIdle())
                    || (flash.isHeldUpByFullDisk()
                        && flash.fullDisk().failures() > failuresBefore));
    if (!flash.isIdle()) {
      LOG.warn("The disk is still full, so this stop counts as a kill");
      abandon();
      mailbox.stopWrites(Health.STOPPED, "the engine is closed");
      journals.markAlive();
    }
    journals.forceStateFiles();
  }

  /** Makes every task that is still on the loop do nothing. */
  public void abandon() {
    phase = RunPhase.STOPPED;
    flushAll.cancel();
    flash.fullDisk().abandon();
  }

  /** A step has thrown. Every request from now on, and every waiting one, fails. */
  public void markBroken(String reason) {
    mailbox.stopWrites(Health.BROKEN, reason);
    mailbox.announceStep();
  }

  private void step() {
    if (phase == RunPhase.STOPPED) {
      return;
    }
    flash.progress().noteStep();
    if (flash.progress().pace() == Pace.GONE) {
      flushAll.refuseWhatMustWait();
    }
    if (phase != RunPhase.SEALING && mailbox.health().isAsBadAs(Health.RECORDS_LOST)) {
      // Nothing may change, yet what a flush that was ordered earlier drops must not be served.
      flushAll.flushIfDue();
    } else if (phase != RunPhase.SEALING) {
      tasks.step(phase == RunPhase.DRAINING);
    }
    if (phase == RunPhase.DRAINING
        && flash.isIdle()
        && (!mailbox.health().allowsWrites() || tasks.isDrained())) {
      phase = RunPhase.SEALING;
      flushAll.cancel();
      mailbox.stopWrites(Health.STOPPED, "the engine is closed");
      tasks.closeSlabs();
      journals.markAlive();
      if (journals.areComplete()) {
        journals.set(JournalFact.RUNNING, 0);
      }
      journals.flushAndWitness(() -> phase = RunPhase.STOPPED);
    }
    journals.write();
    faults.breakDeadlock();
  }

  private void tick() {
    if (phase == RunPhase.RUNNING) {
      flash.loop().schedule(flash.loop().nanoTime() + TICK_NANOS, this::tick);
      flash.progress().look(flash.loop().nanoTime());
      tasks.tick();
      journals.tick();
      mailbox.wake();
    }
  }
}
