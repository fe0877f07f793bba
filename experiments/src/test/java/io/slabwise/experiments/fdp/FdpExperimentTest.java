package io.slabwise.experiments.fdp;

import static io.slabwise.experiments.Results.figure;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.Results;
import java.util.List;
import org.junit.jupiter.api.Test;

class FdpExperimentTest {
  @Test
  void placementSparesAFullDriveItsCopiesAndCostsFewHits() {
    var experiment = new FdpExperiment();
    experiment.placements = List.of(FdpExperiment.NONE, FdpExperiment.ALL);
    experiment.driveUnits = 144;
    experiment.fillingCount = 4;
    experiment.zipfExponent = 0.7;
    var rows = Results.rows(experiment.run(Results.run(1, 1)));

    assertThat(figure(rows, "none", "drive_write_amplification")).isGreaterThan(3);
    assertThat(figure(rows, "8 handles", "drive_write_amplification")).isBetween(1.0, 1.15);
    assertThat(figure(rows, "8 handles", "hit_ratio"))
        .isGreaterThan(0.3)
        .isGreaterThan(figure(rows, "none", "hit_ratio") - 0.01);
  }
}
