package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.AliveTime;
import io.slabwise.kvcache.journal.StateFile;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides whether a drive's journal is sure to know of every change that was acknowledged. */
final class JournalTrustRules {
  private static final Logger LOG = LoggerFactory.getLogger(JournalTrustRules.class);

  private static final String SERVED_IN_ITS_PLACE =
      "has served under its path since, perhaps while its volume was not mounted";
  private static final String OUTDATED =
      "its state file is out of date: the file system failed, or the file was replaced by a copy";

  /** Why a cache must start without what a drive holds. */
  record DistrustReason(String reason, boolean isDamage) {}

  private JournalTrustRules() {}

  /**
   * The reason, if there is one, to start without the items on a drive.
   *
   * @param lastServedRun the last run that any drive of the cache is known to have served
   */
  static @Nullable DistrustReason reasonToDiscard(
      JournalReplay replay, long lastServedRun, Settings settings, AliveTime now) {
    StateFile state = replay.state();
    boolean needsStateFile = replay.get(JournalFact.RUNNING) == JournalFact.RUNNING_BUFFERED;
    if (replay.isDamaged() && !(needsStateFile && state.isOutdated())) {
      return new DistrustReason("its journal is damaged, so deleted values could come back", true);
    }
    if (needsStateFile && !replay.hasStateFile()) {
      return reasonToIgnore(state);
    }
    if (replay.mayLackCutOffEnd()) {
      return new DistrustReason(
          "it was cut short, and no state file shows that its journal is whole", true);
    }
    if (replay.get(JournalFact.RUN) < lastServedRun) {
      return new DistrustReason("the cache has run without it", false);
    }
    if (wasReplaced(replay)) {
      return new DistrustReason("another cache " + SERVED_IN_ITS_PLACE, false);
    }
    Duration maxDowntime = settings.maxDowntime();
    return maxDowntime == null
        ? null
        : reasonOfTime(replay.lastAlive().millisUntil(now), maxDowntime);
  }

  /** For a buffered store that was killed, and has answered for changes that it no longer has. */
  static ConfigException lostLastChanges(Drive drive, String how) {
    return new ConfigException(
        "the store on %s has lost the last second of changes before it was killed, as %s; remove its state file to start without them"
            .formatted(drive.device().name(), how));
  }

  /** Where items may not be evicted, a start that cannot keep them all is refused. */
  static void requireWhole(JournalReplay replay, long lastServedRun, Settings settings) {
    String name = replay.drive().device().name();
    if (!replay.wasUsed() && !replay.hasJournal()) {
      throw new ConfigException(
          name + " is blank, but the store's other devices are not; give all its devices");
    }
    if (replay.isDamaged()) {
      throw new ConfigException(
          "the journal of the store on %s is damaged or older than its state file; restore the device from a backup and remove the state file, or copy its items out with 'slabwise inspect --salvage'"
              .formatted(name));
    }
    if (replay.get(JournalFact.RUN) < lastServedRun) {
      throw new ConfigException(
          "%s is older than the other devices of the store; restore them all from one backup"
              .formatted(name));
    }
    // Whoever restores a store from a backup removes the state file, and so means to go back.
    if (replay.state().exists() && wasReplaced(replay)) {
      throw new ConfigException(
          "%s lacks the changes of another store that %s; remove its state file to go on without them"
              .formatted(name, SERVED_IN_ITS_PLACE));
    }
    if (replay.get(JournalFact.MAX_ITEM_BYTES) > settings.maxItemBytes()) {
      throw new ConfigException(
          "the store on %s may hold values of up to %d bytes; give an item limit of at least that"
              .formatted(name, replay.get(JournalFact.MAX_ITEM_BYTES)));
    }
    if (replay.get(JournalFact.RUNNING) == JournalFact.RUNNING_BUFFERED && !replay.hasStateFile()) {
      if (replay.hasLostLastChanges()) {
        throw lostLastChanges(
            replay.drive(),
            replay.state().isOutdated() ? OUTDATED : "its state file is damaged or old");
      }
      LOG.warn(
          "{} did not stop cleanly and its state file cannot be used, so the last second of changes may be lost",
          name);
    }
  }

  /** A start that died has a run too, which no other cache has had to count past. */
  private static boolean wasReplaced(JournalReplay replay) {
    return replay.state().wasReplacedSince(replay.get(JournalFact.SERVED_RUN));
  }

  private static DistrustReason reasonToIgnore(StateFile state) {
    if (state.isOurs() && !state.isOfThisBoot()) {
      return new DistrustReason(
          "the machine restarted without a clean stop; --durability sync survives that", false);
    }
    if (state.isOurs() && !state.isCurrent()) {
      String doubt =
          state.isOutdated()
              ? OUTDATED
              : "nothing shows that its state file was neither copied nor mounted anew";
      return new DistrustReason("it did not stop cleanly, and " + doubt, false);
    }
    return new DistrustReason(
        "it did not stop cleanly, and its state file is missing, damaged or another device's",
        true);
  }

  private static @Nullable DistrustReason reasonOfTime(long downMillis, Duration maxDowntime) {
    if (downMillis < 0) {
      return new DistrustReason(
          "the clock has gone back by %d s or more, so it may have been down for longer than --max-downtime"
              .formatted(-downMillis / 1000),
          false);
    }
    return downMillis <= maxDowntime.toMillis()
        ? null
        : new DistrustReason(
            "it was down for %d s, longer than --max-downtime, and may have missed deletes"
                .formatted(downMillis / 1000),
            false);
  }
}
