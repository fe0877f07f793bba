package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
import java.time.Duration;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** The whole engine through crashes and faults. docs/restart.md lists the options. */
class SimulationTest {
  private static final Long ONLY_SEED = Long.getLong("simulation.seed");
  private static final long FIRST_SEED = Long.getLong("simulation.firstSeed", 0);
  private static final long SEEDS = Long.getLong("simulation.seeds", 200);

  @Test
  void noCrashOrFaultGivesAWrongAnswer() {
    if (ONLY_SEED != null) {
      System.out.println(run(ONLY_SEED));
      return;
    }
    var total = new Tally();
    for (long seeds = 1; seeds <= SEEDS; seeds++) {
      total.add(runQuietly(FIRST_SEED + seeds - 1));
      if (seeds % 1000 == 0 || seeds == SEEDS) {
        System.out.println(seeds + " seeds: " + total);
      }
    }
    assertThat(total.crashesInRecovery).isGreaterThan(SEEDS / 2);
    assertThat(total.resizes).isGreaterThan(SEEDS / 4);
    assertThat(total.removals).isGreaterThan(SEEDS / 200);
    assertThat(total.upgrades).isGreaterThan(SEEDS / 20);
    assertThat(total.upgradesAfterKills).isGreaterThan(SEEDS / 50);
    assertThat(total.upgradesThatResized).isGreaterThan(SEEDS / 100);
    assertThat(total.crashesInUpgrades).isGreaterThan(SEEDS / 50);
    assertThat(total.idleSpells).isGreaterThan(SEEDS / 100);
    assertThat(total.hits).isGreaterThan(2 * total.forgotten);
    assertThat(total.stats.get(Stat.FLASH_HITS)).isGreaterThan(100 * SEEDS);
    assertThat(total.stats.get(Stat.ITEMS_GATHERED)).isGreaterThan(SEEDS);
    assertThat(total.stats.get(Stat.COPY_CLEANS)).isGreaterThan(5 * SEEDS);
    assertThat(total.stats.get(Stat.DRAM_ONLY_ITEMS)).isGreaterThan(SEEDS / 4);
    assertThat(total.stats.get(Stat.RECLAIMED)).isGreaterThan(SEEDS);
  }

  @Test
  void theCollidingKeysCollide() {
    try (var rig = new Rig(new SimulatedFile(16, 32 << 10, Faults.seeded(1)))) {
      rig.start(Collisions.givingTheSecret(new SplittableRandom(1)));
      Collisions.KEYS.forEach(key -> rig.client.set(key, Client.value(1, 1)));
      assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(3);
      Collisions.KEYS_OF_EQUAL_TAGS.forEach(key -> rig.client.set(key, Client.value(1, 1)));
      assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(3 + 4);
    }
  }

  @Test
  void aSeedRepeatsExactly() {
    assertThat(runQuietly(FIRST_SEED + 1)).hasToString(runQuietly(FIRST_SEED + 1).toString());
  }

  private static Tally runQuietly(long seed) {
    var log = new Log();
    try (log) {
      return run(seed);
    }
  }

  /** The time limit is for endless loops, which virtual time cannot see. */
  private static Tally run(long seed) {
    return assertTimeoutPreemptively(
        Duration.ofMinutes(5), () -> new Simulation(seed).run(), Simulation.howToRepeat(seed));
  }
}
