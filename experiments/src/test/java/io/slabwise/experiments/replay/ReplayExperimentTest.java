package io.slabwise.experiments.replay;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.slabwise.experiments.Prerequisites;
import io.slabwise.experiments.Results;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.trace.CacheTraceFormat;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.kvcache.engine.Settings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReplayExperimentTest {
  private final ReplayExperiment experiment = new ReplayExperiment();

  @TempDir Path folder;

  @BeforeEach
  void useASmallDevice() {
    experiment.sizesBytes = List.of(32L << 20);
  }

  @Test
  void aCacheThatHoldsEveryKeyMissesEachOnceAndASmallerOneMore() throws IOException {
    var keys =
        LongStream.generate(KeyPopularity.uniform(1000, 1)::nextKey)
            .limit(5000)
            .mapToObj(Long::toString)
            .toList();
    experiment.sizesBytes = List.of(32L << 20, 256L << 20);
    experiment.valueBytes = 80_000;
    var rows = replay(Files.write(folder.resolve("keys"), keys));

    assertThat(rows.get(1).get("misses").getAsLong()).isEqualTo(keys.stream().distinct().count());
    assertThat(rows.get(0).get("miss_ratio").getAsDouble()).isBetween(0.4, 0.8);
    assertThat(rows.get(0).get("flash_bytes_written").getAsLong()).isGreaterThan(32L << 20);
  }

  @Test
  void expiryDeletesAndConditionalWritesDecideWhatHits() throws IOException {
    String trace =
        """
        0,expires,7,10,1,set,5
        1,expires,7,0,1,get,0
        9,expires,7,0,1,get,0
        9,absent,6,10,1,replace,0
        9,absent,6,0,1,get,0
        9,added,5,10,1,add,0
        9,added,5,10,1,append,0
        9,added,5,0,1,get,0
        9,added,5,0,1,delete,0
        9,added,5,10,1,get,0
        9,added,5,10,1,get,0
        9,added,5,9999999,1,set,0
        9,added,5,0,1,get,0
        """;
    experiment.format = CacheTraceFormat.TWITTER;
    JsonObject row = replay(Files.writeString(folder.resolve("twitter"), trace)).get(0);

    assertThat(
            Stream.of("requests", "gets", "misses", "refused_writes")
                .map(name -> row.get(name).getAsInt()))
        .containsExactly(13, 7, 4, 1);
  }

  @ParameterizedTest
  @CsvSource({
    "web07.trace.xz, INT32BE, 76118, 20484",
    "cloudPhysicsIO.oracleGeneral.bin.xz, ORACLEGENERAL, 113872, 48974"
  })
  void publicTracesMissEachKeyOnce(String name, CacheTraceFormat format, int requests, int keys) {
    experiment.format = format;
    experiment.valueBytes = 100;
    JsonObject row = replay(Prerequisites.publicTrace(name)).get(0);

    assertThat(row.get("requests").getAsInt()).isEqualTo(requests);
    // A tag collision may evict one item in 10,000.
    assertThat(row.get("misses").getAsInt()).isBetween(keys, keys + keys / 10_000);
  }

  @ParameterizedTest
  @ValueSource(strings = {"graph_cache_leader_fbobj", "kvcache_l2_reg"})
  void measuredDistributionsGiveHitsAndMisses(String name) {
    experiment.cacheLibSizes = Prerequisites.publicTrace(name + "_sizes.json");
    experiment.requests = 3000L;
    LabReport report =
        experiment.run(
            Results.run(1, 0.001),
            Prerequisites.publicTrace(name + "_pop.json"),
            Settings::builder);

    assertThat(Results.rows(report).get(0).get("miss_ratio").getAsDouble()).isBetween(0.01, 0.99);
  }

  private List<JsonObject> replay(Path trace) {
    Supplier<Settings.Builder> settings =
        () -> {
          var small = Settings.builder();
          small.memoryBytes(32 << 20);
          return small;
        };
    return Results.rows(experiment.run(Results.run(1, 1), trace, settings));
  }
}
