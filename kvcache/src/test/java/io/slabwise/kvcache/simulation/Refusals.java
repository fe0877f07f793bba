package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.simulation.Scenario.Hazard;

/** Says which refusals to start a scenario allows, and which of those end its story. */
record Refusals(Scenario scenario, Losses losses) {
  /**
   * Throws the refusal if it is needless.
   *
   * @param mayHaveLeft whether a drive that is present may be no member of its store
   * @param mayBeApart whether the drives have yet to serve all together
   * @param mayBeNew whether a drive that is present may never have served
   */
  boolean goesOnAfter(
      RuntimeException refusal,
      Settings settings,
      boolean mayHaveLeft,
      boolean mayBeApart,
      boolean mayBeNew) {
    if (scenario.store && refusal.getMessage().contains("raise --memory")) {
      return true;
    }
    if (scenario.store && refusal.getMessage().contains("give an item limit of at least")) {
      assertThat(scenario.lowersItemLimit(settings)).as("needless refusal").isTrue();
      return true;
    }
    if (scenario.store && refusal.getMessage().contains("items need --size")) {
      assertThat(scenario.isRoomy()).as("needless refusal").isFalse();
      return true;
    }
    if (refusal.getMessage().contains("is not part of the store")) {
      assertThat(settings.removedDevice()).isNotNull();
      assertThat(mayHaveLeft).as("needless refusal").isTrue();
      return true;
    }
    if (refusal.getMessage().contains("cannot write the new size")
        && scenario.has(Hazard.FAILING_OPERATIONS)) {
      losses.excuse();
      return true;
    }
    if (refusal.getMessage().contains("not all items could be moved")
        && (scenario.damagesFlash()
            || scenario.has(Hazard.FAILING_OPERATIONS)
            || (scenario.store && scenario.padsHeavily()))) {
      losses.excuse();
      return true;
    }
    // Damage gathers on a drive that has left, until even the entry that says so is gone.
    if (scenario.damagesFlash() && refusal.getMessage().contains("has since run without")) {
      assertThat(mayHaveLeft).as("needless refusal").isTrue();
      return false;
    }
    // Blank drives that are started apart become different caches.
    if (scenario.has(Hazard.LOST_DRIVES)
        && mayBeApart
        && refusal.getMessage().contains("belongs to another cache")) {
      return false;
    }
    // A new drive has one label. Should that be torn, the drive looks like someone else's.
    boolean looksForeign = refusal.getMessage().contains("not slabwise's");
    if (scenario.has(Hazard.DESTROYED_RANGES)
        ? scenario.store || looksForeign
        : looksForeign && mayBeNew) {
      return false;
    }
    throw refusal;
  }
}
