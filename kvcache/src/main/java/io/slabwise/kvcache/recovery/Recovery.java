package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.kvcache.recovery.JournalTrustRules.DistrustReason;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.ToLongFunction;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Replays each drive's journal, and works out from them all what a start may keep. */
public final class Recovery {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private final Settings settings;
  private final FlashDrives flash;
  private final long nowMillis;
  private final List<JournalReplay> replays = new ArrayList<>();
  private final List<String> report = new ArrayList<>();
  private long lastServedRun;

  private Recovery(Settings settings, FlashDrives flash, long nowMillis) {
    this.settings = settings;
    this.flash = flash;
    this.nowMillis = nowMillis;
  }

  /**
   * Drives the loop meanwhile.
   *
   * @param surveys one for each drive, in their order
   * @param tombstones is filled with those of the journals
   * @param cutDevices the names of devices that were found shorter than they were made
   */
  public static RecoveredState read(
      Settings settings,
      FlashDrives flash,
      List<DeviceSurvey> surveys,
      StateFileStore states,
      TombstoneLists tombstones,
      Set<String> cutDevices,
      RandomGenerator random,
      long nowMillis) {
    var recovery = new Recovery(settings, flash, nowMillis);
    flash
        .drives()
        .forEach(drive -> recovery.replay(drive, surveys.get(drive.index()), states, tombstones));
    flash.requireAllDrives();
    return recovery.conclude(cutDevices, random);
  }

  private void replay(
      Drive drive, DeviceSurvey survey, StateFileStore states, TombstoneLists tombstones) {
    var replay =
        new JournalReplay(
            flash,
            drive,
            survey,
            new StateFile(states, drive.device(), drive.identity()),
            tombstones);
    replays.add(replay);
    lastServedRun = Math.max(lastServedRun, replay.get(JournalFact.SERVED_RUN));
    // A cache may have run on drives that are not here. A store's journals are all here to say.
    if (settings.guarantees().mayEvict()) {
      long siblingsRun = StateFile.lastRunOfSiblings(states, drive.device(), drive.identity());
      lastServedRun = Math.max(lastServedRun, siblingsRun);
    }
  }

  private RecoveredState conclude(Set<String> cutDevices, RandomGenerator random) {
    long lastRun = Math.max(lastServedRun, highest(replays, JournalReplay::lastRun));
    // The time orders the runs of drives that have served apart from each other.
    long run = Math.max(nowMillis, lastRun + 1);
    long casLimit = highest(replays, replay -> replay.get(JournalFact.CAS_LIMIT));
    long firstCas = 1 + casLimit + (isCasLimitInDoubt() ? random.nextLong(1L << 48) : 0);
    var drives = new ArrayList<RecoveredDrive>();
    for (JournalReplay replay : replays) {
      drives.add(isTrusted(replay, cutDevices) ? keep(replay) : replay.discard(random.nextInt()));
    }
    long flushes =
        highest(drives, drive -> drive.get(JournalFact.FLUSHES) + (isFlushOverdue(drive) ? 1 : 0));
    long flushAtSeconds =
        highest(
            drives, drive -> isFlushOverdue(drive) ? 0 : drive.get(JournalFact.FLUSH_AT_SECONDS));
    return new RecoveredState(drives, run, firstCas, flushes, flushAtSeconds, report);
  }

  /** The latest limit may be on a drive that is not here, or in a lost part of a journal. */
  private boolean isCasLimitInDoubt() {
    return replays.size() < flash.drives().get(0).identity().devices()
        || lastServedRun > highest(replays, replay -> replay.get(JournalFact.RUN))
        || replays.stream().anyMatch(replay -> replay.wasUsed() && replay.isDamaged());
  }

  private boolean isFlushOverdue(RecoveredDrive drive) {
    long atSeconds = drive.get(JournalFact.FLUSH_AT_SECONDS);
    return atSeconds != 0 && atSeconds <= nowMillis / 1000;
  }

  private boolean isTrusted(JournalReplay replay, Set<String> cutDevices) {
    String name = replay.drive().device().name();
    boolean mayEvict = settings.guarantees().mayEvict();
    if (!replay.wasUsed() && (mayEvict || lastServedRun == 0)) {
      report.add("Formatted " + name);
      return false;
    }
    if (!mayEvict) {
      JournalTrustRules.requireWhole(replay, lastServedRun, settings);
      return true;
    }
    DistrustReason doubt =
        JournalTrustRules.reasonToDiscard(
            replay, lastServedRun, cutDevices.contains(name), settings, nowMillis);
    if (doubt != null) {
      LOG.warn("{} starts empty: {}", name, doubt.reason());
      flash.stats().add(Stat.CHECKSUM_ERRORS, doubt.isDamage() ? 1 : 0);
    }
    return doubt == null;
  }

  private RecoveredDrive keep(JournalReplay replay) {
    if (replay.isMended()) {
      LOG.warn(
          "The end of the journal of {} is damaged; its state file makes up for it",
          replay.drive().device().name());
      flash.stats().increment(Stat.CHECKSUM_ERRORS);
    }
    return replay.keep();
  }

  private static <T> long highest(List<T> all, ToLongFunction<T> figure) {
    return all.stream().mapToLong(figure).max().orElse(0);
  }
}
