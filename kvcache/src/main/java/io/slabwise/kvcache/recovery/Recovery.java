package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.AliveTime;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.kvcache.recovery.JournalTrustRules.DistrustReason;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.ToLongFunction;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Replays each drive's journal, and works out from them all what a start may keep. */
public final class Recovery {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private final Settings settings;
  private final FlashDrives flash;
  private final AliveTime now;
  private final List<JournalReplay> replays = new ArrayList<>();
  private final List<String> report = new ArrayList<>();
  private long lastServedRun;
  private long lastMembers;

  private Recovery(Settings settings, FlashDrives flash, AliveTime now) {
    this.settings = settings;
    this.flash = flash;
    this.now = now;
  }

  /**
   * Drives the loop meanwhile.
   *
   * @param surveys one for each drive, in their order
   * @param tombstones is filled with those of the journals
   */
  public static RecoveredState read(
      Settings settings,
      FlashDrives flash,
      List<DeviceSurvey> surveys,
      StateFileStore states,
      TombstoneLists tombstones,
      RandomGenerator random,
      InstantSource clock) {
    var recovery = new Recovery(settings, flash, AliveTime.now(clock, flash.loop()));
    flash
        .drives()
        .forEach(drive -> recovery.replay(drive, surveys.get(drive.index()), states, tombstones));
    flash.requireAllDrives();
    return recovery.conclude(random);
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
    lastMembers = Math.max(lastMembers, replay.get(JournalFact.MEMBERS));
    lastServedRun = Math.max(lastServedRun, replay.get(JournalFact.SERVED_RUN));
    lastServedRun = Math.max(lastServedRun, JournalFact.high(lastMembers));
    // A cache may have run on drives that are not here. A store's journals are all here to say.
    if (settings.guarantees().mayEvict()) {
      lastServedRun = Math.max(lastServedRun, replay.state().lastRunOfSiblings());
    }
  }

  private RecoveredState conclude(RandomGenerator random) {
    long lastRun = Math.max(lastServedRun, highest(replays, JournalReplay::lastRun));
    lastRun = Math.max(lastRun, highest(replays, replay -> replay.state().lastRunAtPath()));
    // The time orders the runs of drives that have served apart from each other.
    long run = Math.max(now.wallMillis(), lastRun + 1);
    long casLimit = highest(replays, replay -> replay.get(JournalFact.CAS_LIMIT));
    long firstCas = 1 + casLimit + (isCasLimitInDoubt() ? random.nextLong(1L << 48) : 0);
    var drives = new ArrayList<RecoveredDrive>();
    List<JournalReplay> unused =
        settings.guarantees().mayEvict()
            ? replays.stream().filter(replay -> !replay.wasUsed()).toList()
            : StoreMembership.joining(replays, lastServedRun, members(), settings);
    unused.forEach(replay -> report.add("Formatted " + replay.drive().device().name()));
    for (JournalReplay replay : replays) {
      boolean isKept = !unused.contains(replay) && isTrusted(replay);
      drives.add(isKept ? keep(replay) : replay.discard(random.nextInt(), now));
    }
    long flushes =
        highest(drives, drive -> drive.get(JournalFact.FLUSHES) + (isFlushOverdue(drive) ? 1 : 0));
    long flushAtSeconds =
        highest(
            drives, drive -> isFlushOverdue(drive) ? 0 : drive.get(JournalFact.FLUSH_AT_SECONDS));
    long clockAheadSeconds =
        Collections.max(drives, Comparator.comparingLong(drive -> drive.get(JournalFact.RUN)))
            .get(JournalFact.CLOCK_AHEAD_SECONDS);
    return new RecoveredState(
        drives, run, firstCas, flushes, flushAtSeconds, clockAheadSeconds, report);
  }

  /** The latest limit may be on a drive that is not here, or in a lost part of a journal. */
  private boolean isCasLimitInDoubt() {
    return replays.size() < members()
        || lastServedRun > highest(replays, replay -> replay.get(JournalFact.RUN))
        || replays.stream().anyMatch(replay -> replay.wasUsed() && replay.isDamaged());
  }

  /** How many drives the cache last served with. */
  private int members() {
    return lastMembers != 0
        ? JournalFact.low(lastMembers)
        : flash.drives().get(0).identity().devices();
  }

  private boolean isFlushOverdue(RecoveredDrive drive) {
    long atSeconds = drive.get(JournalFact.FLUSH_AT_SECONDS);
    return atSeconds != 0
        && atSeconds <= now.wallMillis() / 1000 + drive.get(JournalFact.CLOCK_AHEAD_SECONDS);
  }

  private boolean isTrusted(JournalReplay replay) {
    String name = replay.drive().device().name();
    if (!settings.guarantees().mayEvict()) {
      return true;
    }
    DistrustReason doubt = JournalTrustRules.reasonToDiscard(replay, lastServedRun, settings, now);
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
    if (replay.state().hasServedSince(replay.get(JournalFact.RUN))) {
      LOG.warn(
          "{} is an older copy of the device that last served here, and lacks the changes since",
          replay.drive().device().name());
    }
    return replay.keep();
  }

  private static <T> long highest(List<T> all, ToLongFunction<T> figure) {
    return all.stream().mapToLong(figure).max().orElse(0);
  }
}
