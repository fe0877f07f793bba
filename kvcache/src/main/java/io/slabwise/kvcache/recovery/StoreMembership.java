package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.JournalFact;
import java.util.List;

/**
 * Tells the drives that a store last served with from those that join it now. A store must have all
 * of the first kind, since any of them may hold the only copy of an item or a tombstone.
 */
final class StoreMembership {
  private StoreMembership() {}

  /** The drives that are to be formatted. Refuses a store that is not whole. */
  static List<JournalReplay> joining(
      List<JournalReplay> replays, long lastServedRun, int members, Settings settings) {
    List<JournalReplay> outsiders =
        replays.stream().filter(replay -> isOutsider(replay, lastServedRun)).toList();
    int present = replays.size() - outsiders.size();
    boolean isComplete = lastServedRun == 0 || present == members;
    for (JournalReplay replay : replays) {
      if (!isComplete || !outsiders.contains(replay)) {
        JournalTrustRules.requireWhole(replay, lastServedRun, settings);
      }
    }
    if (!isComplete) {
      throw new ConfigException(
          "this store has %d devices but %d of them can be used; give all its devices"
              .formatted(members, present));
    }
    if (settings.removedDevice() != null && !outsiders.isEmpty()) {
      throw new ConfigException(
          "%s is not part of the store, or was taken out already; leave it out"
              .formatted(outsiders.get(0).drive().device().name()));
    }
    outsiders.forEach(StoreMembership::requireNoItems);
    return outsiders;
  }

  /** It is blank, was taken out of the store, or joined in a start that never came to serve. */
  private static boolean isOutsider(JournalReplay replay, long lastServedRun) {
    if (lastServedRun == 0 || replay.lastFrameRun() > lastServedRun) {
      // Records of a run that no journal knows to have served must never be formatted away.
      return !replay.wasUsed();
    }
    return replay.get(JournalFact.RUN) < lastServedRun
        || replay.get(JournalFact.FIRST_RUN) > lastServedRun;
  }

  /** The store may have been restored from a backup that was made before this drive joined it. */
  private static void requireNoItems(JournalReplay outsider) {
    long emptiedRun = outsider.get(JournalFact.EMPTIED_RUN);
    if (outsider.lastFrameRun() > Math.max(emptiedRun, outsider.get(JournalFact.FIRST_RUN) - 1)) {
      throw new ConfigException(
          "%s holds items that the store has since run without; leave it out, or erase it with 'slabwise format --force'"
              .formatted(outsider.drive().device().name()));
    }
  }
}
