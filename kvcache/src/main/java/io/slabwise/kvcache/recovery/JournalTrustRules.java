package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.JournalFact;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides whether a drive's journal is sure to know of every change that was acknowledged. */
final class JournalTrustRules {
  private static final Logger LOG = LoggerFactory.getLogger(JournalTrustRules.class);

  /** Why a cache must start without what a drive holds. */
  record DistrustReason(String reason, boolean isDamage) {}

  private JournalTrustRules() {}

  /**
   * The reason, if there is one, to start without the items on a drive.
   *
   * @param lastServedRun the last run that any drive of the cache is known to have served
   */
  static @Nullable DistrustReason reasonToDiscard(
      JournalReplay replay, long lastServedRun, Settings settings, long nowMillis) {
    long running = replay.get(JournalFact.RUNNING);
    if (replay.isDamaged()) {
      return new DistrustReason("its journal is damaged, so deleted values could come back", true);
    }
    if (running == JournalFact.RUNNING_BUFFERED && !replay.hasStateFile()) {
      boolean rebooted = replay.state().isOurs() && !replay.state().isOfThisBoot();
      return rebooted
          ? new DistrustReason(
              "the machine restarted without a clean stop; --durability sync survives that", false)
          : new DistrustReason(
              "it did not stop cleanly, and its state file is missing, damaged or another device's",
              true);
    }
    if (replay.wasCut() && !replay.hasStateFile() && replay.state().flushedSequence() == 0) {
      return new DistrustReason(
          "it was cut short, and no state file shows that its journal is whole", true);
    }
    if (replay.get(JournalFact.RUN) < lastServedRun) {
      return new DistrustReason("the cache has run without it", false);
    }
    Duration maxDowntime = settings.maxDowntime();
    long downMillis = nowMillis - replay.lastAliveMillis();
    if (maxDowntime != null && downMillis > maxDowntime.toMillis()) {
      return new DistrustReason(
          "it was down for %d s, longer than --max-downtime, and may have missed deletes"
              .formatted(downMillis / 1000),
          false);
    }
    return null;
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
          "the journal of the store on %s is damaged or older than its state file; restore the device from a backup and remove the state file"
              .formatted(name));
    }
    if (replay.get(JournalFact.RUN) < lastServedRun) {
      throw new ConfigException(
          "%s is older than the other devices of the store; restore them all from one backup"
              .formatted(name));
    }
    if (replay.get(JournalFact.MAX_ITEM_BYTES) > settings.maxItemBytes()) {
      throw new ConfigException(
          "the store on %s may hold values of up to %d bytes; give an item limit of at least that"
              .formatted(name, replay.get(JournalFact.MAX_ITEM_BYTES)));
    }
    if (replay.get(JournalFact.RUNNING) == JournalFact.RUNNING_BUFFERED && !replay.hasStateFile()) {
      LOG.warn(
          "{} did not stop cleanly and its state file cannot be used, so the last second of changes may be lost",
          name);
    }
  }
}
