package io.slabwise.kvcache.policy;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class PromotionPolicyTest {
  private final PromotionPolicy promotion = new PromotionPolicy(64 << 20);
  private final SplittableRandom random = new SplittableRandom(1);

  @AfterEach
  void close() {
    promotion.close();
  }

  @Test
  void everyReadIsAdmittedWhileDramServesAQuarterOfTheHits() {
    for (int round = 0; round < 50_000; round++) {
      promotion.countDramHit();
      assertThat(admitted(3)).isEqualTo(3);
    }
  }

  @Test
  void inAScanOnlyWhatIsReadTwiceIsAdmitted() {
    admitted(20_000);
    assertThat(admitted(10_000)).isLessThan(5);

    long hash = random.nextLong();
    assertThat(promotion.admits(hash, 1000)).isFalse();
    assertThat(promotion.admits(hash, 1000)).isTrue();
  }

  @Test
  void firstReadsAreAdmittedAgainOnceDramPays() {
    admitted(100_000);
    for (int hit = 0; hit < 5000; hit++) {
      promotion.countDramHit();
    }
    assertThat(admitted(1000)).isEqualTo(1000);
  }

  @Test
  void largeRecordsMustBeReadAgainSooner() {
    admitted(20_000);
    long small = random.nextLong();
    long large = random.nextLong();
    promotion.admits(small, 1000);
    promotion.admits(large, 100_000);
    admitted(100);

    assertThat(promotion.admits(small, 1000)).isTrue();
    assertThat(promotion.admits(large, 100_000)).isFalse();
  }

  private long admitted(int coldKeys) {
    return random.longs(coldKeys).filter(hash -> promotion.admits(hash, 1000)).count();
  }
}
