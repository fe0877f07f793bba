package io.slabwise.experiments.tier;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Settings;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TierTrialTest {
  private static final KeyPopularity ZIPF = KeyPopularity.zipf(100_000, 0.8, 1);
  private static final int[] KEYS =
      IntStream.range(0, 100_000).map(i -> (int) ZIPF.nextKey()).toArray();

  private static TierTrial run(Consumer<Settings.Builder> change) {
    var settings = Settings.builder();
    settings.memoryBytes(2500 << 10);
    settings.sizeBytes(8 << 20);
    settings.maxItemBytes(4096);
    change.accept(settings);
    return TierTrial.run(settings.build(), KEYS, 1, 1);
  }

  @Test
  void eachFeatureGainsWhatItIsFor() {
    TierTrial plain = run(settings -> {});
    assertThat(plain.hitRatio()).isGreaterThan(0.4);
    assertThat(run(settings -> settings.compress(Compression.ZSTD)).hitRatio())
        .isGreaterThan(plain.hitRatio());
    assertThat(run(settings -> settings.memoryBytes(8 << 20)).hitLatencies().meanMicros())
        .isLessThan(plain.hitLatencies().meanMicros());
  }

  @Test
  void profilesAreAboutAsLongAsTheReportSays() {
    double meanBytes =
        IntStream.range(0, 1000)
            .map(key -> JsonValueGenerator.of(key).limit())
            .average()
            .orElseThrow();
    assertThat(meanBytes / JsonValueGenerator.MEAN_BYTES).isBetween(0.9, 1.1);
  }
}
