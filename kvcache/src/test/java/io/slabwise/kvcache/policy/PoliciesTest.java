package io.slabwise.kvcache.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import io.slabwise.kvcache.policy.VictimChooser.FlashState;
import java.util.List;
import org.junit.jupiter.api.Test;

class PoliciesTest {
  private record Slab(
      double liveShare,
      long filledOrder,
      long usedOrder,
      boolean onProbation,
      long expirySeconds,
      int erases)
      implements NumberedSlab {
    @Override
    public int id() {
      return place();
    }

    @Override
    public int place() {
      return (int) filledOrder;
    }

    @Override
    public int channelId() {
      return 0;
    }
  }

  private static Cleaning choose(
      VictimChooser chooser, int freeSlabs, boolean starved, double liveShare, List<Slab> slabs) {
    var directory =
        new HeapSlabs(
            1,
            10,
            (channel, place) ->
                slabs.stream().filter(slab -> slab.place() == place).findAny().orElseThrow());
    chooser.listeners().forEach(listener -> listener.start(directory));
    slabs.forEach(slab -> chooser.listeners().forEach(listener -> listener.filled(slab)));
    return chooser.choose(
        new FlashState(List.of(0), freeSlabs, 10, new Watermarks(2, 4), starved, liveShare, 100));
  }

  private static final Slab COLD = new Slab(1, 2, 1, false, 1000, 0);
  private static final Slab OLD = new Slab(1, 1, 2, false, 1000, 0);
  private static final Slab EMPTYISH = new Slab(0.3, 3, 3, false, 1000, 0);

  private static Demand demand(int freeSlabs, double usedPerSecond) {
    return new Demand(1000, freeSlabs, 2, usedPerSecond, 100);
  }

  @Test
  void adaptiveCleaningCopiesBetweenTheWatermarksAndDropsBelowThem() {
    var slabs = List.of(OLD, COLD, EMPTYISH);
    assertThat(choose(new PaperCleaning(CleaningRule.ADAPTIVE), 3, false, 0.8, slabs))
        .isEqualTo(new Cleaning(EMPTYISH, Keep.ALL));
    assertThat(choose(new PaperCleaning(CleaningRule.ADAPTIVE), 1, false, 0.8, slabs))
        .isEqualTo(new Cleaning(COLD, Keep.NONE));
  }

  @Test
  void copyingStopsWhenItNoLongerPays() {
    var slabs = List.of(OLD, COLD);
    assertThat(choose(new PaperCleaning(CleaningRule.SPACE), 3, false, 0.9, slabs)).isNull();
    assertThat(choose(new PaperCleaning(CleaningRule.SPACE), 1, false, 0.9, slabs))
        .isEqualTo(new Cleaning(COLD, Keep.NONE));
  }

  @Test
  void theDefaultKeepsHitItemsUnlessWritesStarve() {
    assertThat(
            choose(
                new LearnedCleaning(new WorthModel(UseStates.SIX_BITS), new WriteOrder(0)),
                1,
                false,
                0.9,
                List.of(COLD, OLD)))
        .isEqualTo(new Cleaning(OLD, Keep.HIT));
    assertThat(
            choose(
                new LearnedCleaning(new WorthModel(UseStates.SIX_BITS), new WriteOrder(0)),
                1,
                true,
                0.9,
                List.of(COLD, OLD)))
        .isEqualTo(new Cleaning(OLD, Keep.NONE));
  }

  @Test
  void theQueuingRulesFollowTheirFormulas() {
    // At a load of 0.75 the mean is 3, and ln 0.01 / ln 0.75 is just over 16.
    assertThat(QueuingProvisioning.mean(0.25, 0.15).update(demand(50, 75)))
        .isEqualTo(new Watermarks(2 + 3, 155));
    assertThat(QueuingProvisioning.tail(0.01, 0.25, 0).update(demand(50, 75)))
        .isEqualTo(new Watermarks(2 + 17, 20));
  }

  @Test
  void theQueuingRuleIsClampedAsUseNearsOrPassesReclaiming() {
    var rule = QueuingProvisioning.mean(0.25, 0.15);
    assertThat(rule.update(demand(50, 99.99)).lowSlabs()).isEqualTo(252);
    assertThat(rule.update(demand(50, 400)).lowSlabs()).isEqualTo(252);
    assertThat(rule.update(demand(50, 0)).lowSlabs()).isEqualTo(2);
  }

  @Test
  void theHeuristicDoublesUnderPressureAndFallsOnceCleaningHasCaughtUp() {
    var rule = new HeuristicProvisioning(0.15);
    assertThat(rule.update(demand(100, 0))).isEqualTo(new Watermarks(50, 200));
    assertThat(rule.update(demand(49, 0)).lowSlabs()).isEqualTo(100);
    assertThat(rule.update(demand(60, 0)).lowSlabs()).isEqualTo(100);
    assertThat(rule.update(demand(100, 0)).lowSlabs()).isEqualTo(98);
    assertThat(rule.update(demand(250, 0)).lowSlabs()).isEqualTo(96);
  }
}
