package io.slabwise.kvcache.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.policy.Cleaning.Keep;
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
      implements SlabView {}

  private record Flash(int freeSlabs, boolean starved, double liveShare, List<Slab> fullSlabs)
      implements FlashView {
    @Override
    public int totalSlabs() {
      return 10;
    }

    @Override
    public Watermarks watermarks() {
      return new Watermarks(2, 4);
    }

    @Override
    public long nowSeconds() {
      return 100;
    }

    @Override
    public List<Slab> fullSlabsOfIdlestChannel() {
      return fullSlabs;
    }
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
    assertThat(PaperCleaning.ADAPTIVE.choose(new Flash(3, false, 0.8, slabs)))
        .isEqualTo(new Cleaning(EMPTYISH, Keep.ALL));
    assertThat(PaperCleaning.ADAPTIVE.choose(new Flash(1, false, 0.8, slabs)))
        .isEqualTo(new Cleaning(COLD, Keep.NONE));
  }

  @Test
  void copyingStopsWhenItNoLongerPays() {
    var slabs = List.of(OLD, COLD);
    assertThat(PaperCleaning.SPACE.choose(new Flash(3, false, 0.9, slabs))).isNull();
    assertThat(PaperCleaning.SPACE.choose(new Flash(1, false, 0.9, slabs)))
        .isEqualTo(new Cleaning(COLD, Keep.NONE));
  }

  @Test
  void theDefaultKeepsHitItemsUnlessWritesStarve() {
    var policy = new ItemAwareCleaning();
    assertThat(policy.choose(new Flash(1, false, 0.9, List.of(COLD, OLD))))
        .isEqualTo(new Cleaning(OLD, Keep.HIT));
    assertThat(policy.choose(new Flash(1, true, 0.9, List.of(COLD, OLD))))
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
