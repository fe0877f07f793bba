package io.slabwise.experiments.testbed;

import static io.slabwise.experiments.Results.figure;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.Results;
import org.junit.jupiter.api.Test;

class OverProvisioningExperimentTest {
  @Test
  void aStaticReserveCostsItemsAndHits() {
    var rows = Results.rows(new OverProvisioningExperiment().run(Results.run(1, 1.0 / 2048)));

    assertThat(rows).hasSize(4);
    assertThat(figure(rows, "static", "hit_ratio"))
        .isPositive()
        .isLessThan(figure(rows, "queuing", "hit_ratio"));
    assertThat(figure(rows, "static", "items")).isLessThan(0.85 * figure(rows, "queuing", "items"));
    assertThat(figure(rows, "static", "items"))
        .isLessThan(0.9 * figure(rows, "heuristic", "items"));
    assertThat(rows).allSatisfy(row -> assertThat(row.get("erases").getAsLong()).isPositive());
  }
}
