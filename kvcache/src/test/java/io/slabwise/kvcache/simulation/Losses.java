package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.simulation.Scenario.Hazard;
import io.slabwise.kvcache.simulation.Scenario.Load;

/** Holds a cache to account: every item that it forgets between two audits needs a reason. */
final class Losses {
  /** However little a cache holds, this many items on each channel may be unflushed. */
  private static final int UNFLUSHED_ITEMS_PER_CHANNEL = 64;

  private final Scenario scenario;
  private long forgottenBefore;
  private long explained;
  private long itemsOverLimit;
  private boolean excused;

  Losses(Scenario scenario) {
    this.scenario = scenario;
    excused = scenario.damagesFlash();
  }

  /** Something has happened that may cost any number of items. */
  void excuse() {
    excused = true;
  }

  void processStarts(long overItsLimit) {
    itemsOverLimit = overItsLimit;
  }

  void processEnded(
      Settings settings, EngineStats stats, int channels, boolean crashed, boolean stalled) {
    long evictions = stats.get(Stat.EVICTIONS);
    boolean roomy = scenario.leavesRoomForAll(settings);
    if (roomy
        && !stalled
        && evictions > itemsOverLimit
        && !scenario.damagesFlash()
        && !scenario.has(Hazard.LOST_DRIVES)) {
      throw new AssertionError("needless evictions: " + evictions);
    }
    explained += evictions + stats.get(Stat.DEVICE_ERRORS);
    // The default keeps in DRAM what the budget turns away.
    explained += settings.learnsWorth() ? 0 : stats.get(Stat.NOT_ADMITTED);
    excused |= scenario.damagesFlash() || stats.get(Stat.BAD_SLABS) > scenario.slabs / 4;
    // A set takes the place of a key with its hash without looking, and so counts no eviction.
    excused |= scenario.has(Hazard.COLLISIONS);
    if (!crashed) {
      return;
    }
    explained += stats.get(Stat.DRAM_ONLY_ITEMS);
    if (settings.durability() == Durability.SYNC) {
      // What the budget had refused may have left DRAM for flash, with no commit to cover it yet.
      explained += Math.min(stats.get(Stat.NOT_ADMITTED), stats.get(Stat.CURR_ITEMS));
    }
    long held = stats.get(Stat.CURR_ITEMS);
    if (!roomy) {
      // Slabs that were being dropped had their tombstones, but their evictions were not counted.
      long cleans = stats.get(Stat.QUICK_CLEANS) + stats.get(Stat.COPY_CLEANS);
      explained += itemsIn(Math.min(cleans, 2 + channels));
    }
    if (settings.durability() == Durability.BUFFERED) {
      explained += Math.max(held / 20, (long) UNFLUSHED_ITEMS_PER_CHANNEL * channels);
      // A buffer of a fixed size may hold any share of the items.
      excused |=
          settings.bufferBytes() != Settings.AUTO || settings.profile() == Settings.Profile.PAPER;
    }
  }

  /**
   * A start may drop the items over its limit, and a slab of each drive for its journal. This one
   * did not live to say.
   */
  void startDied(boolean shrinks) {
    explained += itemsOverLimit;
    explained += scenario.isRoomy() && scenario.drives == 1 ? 0 : itemsIn(scenario.drives);
    // Nor did it say what it evicted to shrink.
    excused |= shrinks && !scenario.isRoomy();
  }

  void check(long forgotten, EngineStats soFar) {
    explained += itemsIn(soFar.get(Stat.QUICK_CLEANS));
    long lost = forgotten - forgottenBefore;
    // While the journal is full, an item over the limit misses before it is evicted.
    long evictions = Math.max(soFar.get(Stat.EVICTIONS), itemsOverLimit);
    long reasons = explained + evictions + soFar.get(Stat.DEVICE_ERRORS);
    boolean indexFull =
        scenario.load == Load.MORE_THAN_INDEX
            && soFar.get(Stat.CURR_ITEMS) > 0.85 * (double) soFar.get(Stat.INDEX_CAPACITY);
    if (lost > reasons && !excused && !indexFull) {
      throw new AssertionError(
          "lost items: %d, and only %d have a reason".formatted(lost, reasons));
    }
    forgottenBefore = forgotten;
    explained = 0;
    excused = false;
  }

  private long itemsIn(long slabs) {
    return slabs * 2 * scenario.slabBytes / scenario.meanValueBytes;
  }
}
