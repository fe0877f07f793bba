package io.slabwise.experiments.workload;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.slabwise.experiments.Prerequisites;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.LongStream;
import org.apache.commons.math3.stat.descriptive.SummaryStatistics;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WorkloadTest {
  @Test
  void paretoSizesGiveThePapersDataSet() {
    ValueSizes sizes = ValueSizes.pareto(4096, 1);
    var bytes = LongStream.range(0, 200_000).mapToInt(sizes::bytesOf).summaryStatistics();

    assertThat(bytes.getAverage() * 800e6).isCloseTo(250e9, withinPercentage(2));
    assertThat(bytes.getMin()).isEqualTo(1);
    assertThat(bytes.getMax()).isBetween(4000, 4096);
    assertThat(ValueSizes.pareto(4096, 1).bytesOf(77)).isEqualTo(sizes.bytesOf(77));
  }

  @Test
  void theBellHasItsWidthAndMovesOn() {
    KeyPopularity popularity = KeyPopularity.movingNormal(1_000_000, 0.01, 2, 1);
    var aroundMean = new SummaryStatistics();
    for (int request = 0; request < 50_000; request++) {
      aroundMean.addValue(popularity.nextKey() - 2.0 * request);
    }

    assertThat(aroundMean.getMean()).isCloseTo(500_000, within(200.0));
    assertThat(aroundMean.getStandardDeviation()).isCloseTo(10_000, withinPercentage(2));
  }

  @Test
  void zipfHalvesFromTheFirstKeyToTheSecond() {
    long[] keys =
        LongStream.generate(KeyPopularity.zipf(1000, 1, 1)::nextKey).limit(100_000).toArray();
    double first = Arrays.stream(keys).filter(key -> key == 0).count();

    assertThat(first / Arrays.stream(keys).filter(key -> key == 1).count())
        .isCloseTo(2, withinPercentage(5));
  }

  @Test
  void arrivalsFollowEachRateInTurn() {
    var arrivals = new PoissonArrivals(new double[] {1000, 20_000}, 1_000_000_000, 1);
    int[] perSecond = new int[3];
    for (long at; (at = arrivals.nextNanos()) < 3_000_000_000L; ) {
      perSecond[(int) (at / 1_000_000_000)]++;
    }

    assertThat(perSecond[0]).isCloseTo(1000, withinPercentage(10));
    assertThat(perSecond[1]).isCloseTo(20_000, withinPercentage(3));
    assertThat(perSecond[2]).isCloseTo(1000, withinPercentage(10));
  }

  @Test
  void measuredPopularityHasItsGroupsAndOneHitKeys(@TempDir Path folder) throws IOException {
    String json =
        "{\"oneHits\": 0.2, \"popularityBuckets\": [1, 99], \"popularityWeights\": [3, 1]}";
    Path file = Files.writeString(folder.resolve("pop.json"), "\ufeff" + json, UTF_16LE);
    long[] keys =
        LongStream.generate(CacheLibDistributions.popularity(file, 1, 1)::nextKey)
            .limit(20_000)
            .toArray();

    assertThat(Arrays.stream(keys).filter(key -> key == 0).count())
        .isCloseTo(12_000, withinPercentage(3));
    assertThat(Arrays.stream(keys).filter(key -> key >= 100).distinct().count())
        .isCloseTo(4000, withinPercentage(5));
    assertThatThrownBy(() -> CacheLibDistributions.sizes(file, 1))
        .hasMessageContaining("no array valSizeRange");
  }

  @ParameterizedTest
  @CsvSource({"graph_cache_leader_fbobj_sizes.json, 341", "kvcache_l2_reg_sizes.json, 33113"})
  void measuredSizesHaveTheirPublishedMean(String name, double meanBytes) {
    ValueSizes sizes = CacheLibDistributions.sizes(Prerequisites.publicTrace(name), 1);

    assertThat(LongStream.range(0, 500_000).mapToInt(sizes::bytesOf).average().orElseThrow())
        .isCloseTo(meanBytes, withinPercentage(2));
  }
}
