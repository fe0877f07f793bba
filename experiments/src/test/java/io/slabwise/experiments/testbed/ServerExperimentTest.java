package io.slabwise.experiments.testbed;

import static io.slabwise.experiments.Results.figure;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.Results;
import org.junit.jupiter.api.Test;

class ServerExperimentTest {
  @Test
  void waitingForFlushesCostsThroughputAndGetsHit() {
    var rows = Results.rows(ServerExperiment.run(Results.run(1, 0.0001)));
    var largeSets =
        rows.stream()
            .filter(row -> row.has("value_bytes") && row.get("value_bytes").getAsInt() == 4096)
            .toList();

    assertThat(figure(largeSets, "Fatcache-Sync", "throughput"))
        .isLessThan(figure(largeSets, "Fatcache-Async", "throughput"));
    assertThat(rows.stream().filter(row -> row.has("hit_ratio")))
        .hasSize(16)
        .allSatisfy(row -> assertThat(row.get("hit_ratio").getAsDouble()).isGreaterThan(0.3));
    assertThat(rows.stream().filter(row -> row.has("index_bytes"))).hasSize(9);
  }
}
