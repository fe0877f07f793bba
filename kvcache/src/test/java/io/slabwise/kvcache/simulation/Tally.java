package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What simulations have been through, to show that they did not pass by doing nothing. */
final class Tally {
  final EngineStats stats = new EngineStats();
  long crashes;
  long crashesInRecovery;
  long powerCuts;
  long cleanStops;
  long refusals;
  long resizes;
  long removals;
  long upgrades;
  long upgradesAfterKills;
  long upgradesThatResized;
  long crashesInUpgrades;
  long idleSpells;
  long hits;
  long forgotten;

  void add(EngineStats more) {
    for (Stat stat : Stat.values()) {
      stats.add(stat, more.get(stat));
    }
  }

  void add(Tally other) {
    add(other.stats);
    crashes += other.crashes;
    crashesInRecovery += other.crashesInRecovery;
    powerCuts += other.powerCuts;
    cleanStops += other.cleanStops;
    refusals += other.refusals;
    resizes += other.resizes;
    removals += other.removals;
    upgrades += other.upgrades;
    upgradesAfterKills += other.upgradesAfterKills;
    upgradesThatResized += other.upgradesThatResized;
    crashesInUpgrades += other.crashesInUpgrades;
    idleSpells += other.idleSpells;
    hits += other.hits;
    forgotten += other.forgotten;
  }

  @Override
  public String toString() {
    String figures =
        Stream.of(
                Stat.TOTAL_ITEMS,
                Stat.FLASH_HITS,
                Stat.RECOVERED_ITEMS,
                Stat.COPY_CLEANS,
                Stat.QUICK_CLEANS,
                Stat.RECLAIMED,
                Stat.ITEMS_GATHERED,
                Stat.INDEX_EVICTIONS,
                Stat.DRAM_ONLY_ITEMS,
                Stat.DEVICE_ERRORS,
                Stat.CHECKSUM_ERRORS)
            .map(stat -> stat + " " + stats.get(stat))
            .collect(Collectors.joining(", "));
    return "%d crashes (%d in recovery), %d power cuts, %d clean stops, %d refusals, %d resizes, %d removals, %d upgrades (%d after kills, %d resized, %d crashes), %d idle spells, %d hits, %d forgotten; %s"
        .formatted(
            crashes,
            crashesInRecovery,
            powerCuts,
            cleanStops,
            refusals,
            resizes,
            removals,
            upgrades,
            upgradesAfterKills,
            upgradesThatResized,
            crashesInUpgrades,
            idleSpells,
            hits,
            forgotten,
            figures);
  }
}
