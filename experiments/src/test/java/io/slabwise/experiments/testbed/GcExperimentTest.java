package io.slabwise.experiments.testbed;

import static io.slabwise.experiments.Results.figure;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.Results;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class GcExperimentTest {
  private static final double SCALE = 1.0 / 1024;

  private final GcExperiment experiment = new GcExperiment();
  private double scale = SCALE;

  @Test
  void onlyCopyingSchemesCopyItemsAndOnlyAnFtlCopiesPages() {
    var rows = Results.rows(experiment.run(Results.run(1, SCALE)));

    assertThat(rows).hasSize(7);
    assertThat(figure(rows, "DIDACache-Locality", "item_copy_bytes")).isZero();
    assertThat(figure(rows, "Fatcache-Kick", "item_copy_bytes")).isZero();
    assertThat(figure(rows, "DIDACache-Space", "item_copy_bytes")).isPositive();
    assertThat(figure(rows, "DIDACache-Space", "page_copy_bytes")).isZero();
    assertThat(
            Stream.of("DIDACache-Locality", "DIDACache-Space", "Fatcache-FIFO")
                .map(scheme -> figure(rows, scheme, "write_amplification")))
        .doesNotHaveDuplicates()
        .isSorted();
    assertThat(figure(rows, "DIDACache", "erases"))
        .isLessThan(figure(rows, "Fatcache-FIFO", "erases"));
  }

  /** At the usual scale the drive copies too few pages, about 70, to show a trend. */
  @Test
  void withTrimTheDriveCopiesFewerPages() {
    scale = 2 * SCALE;
    double without = measure("Fatcache-Greedy", "page_copy_bytes");
    experiment.trims = true;

    assertThat(measure("Fatcache-Greedy", "page_copy_bytes")).isLessThan(without / 2);
  }

  @Test
  void aSlowCleaningThreadDropsWhatAQuickOneCopies() {
    experiment.copyMicros = 0;
    double quick = measure("DIDACache", "item_copy_bytes");
    experiment.copyMicros = 200;

    assertThat(measure("DIDACache", "item_copy_bytes")).isPositive().isLessThan(quick / 2);
  }

  /** A slow thread lets the free slabs dwindle, which at this scale would hide the copies. */
  @Test
  void copyingCostsErases() {
    experiment.copyMicros = 0;

    assertThat(measure("DIDACache-Locality", "erases"))
        .isPositive()
        .isLessThan(measure("DIDACache-Space", "erases"));
  }

  @Test
  void greedyLeavesColdItemsWhereFifoCopiesThem() {
    experiment.coldShare = 0.2;
    experiment.sigma = 0.05;

    assertThat(measure("Fatcache-Greedy", "item_copy_bytes"))
        .isLessThan(measure("Fatcache-FIFO", "item_copy_bytes") / 2);
  }

  @Test
  void oneSeedGivesOneResult() {
    experiment.only = List.of("fatcache-greedy");
    var first = Results.rows(experiment.run(Results.run(7, SCALE)));

    assertThat(Results.rows(experiment.run(Results.run(7, SCALE)))).isEqualTo(first);
    assertThat(Results.rows(experiment.run(Results.run(8, SCALE)))).isNotEqualTo(first);
  }

  @Test
  void aPolicyInOneSourceFileGetsItsOwnRow() {
    experiment.only = List.of("DIDACache");
    experiment.custom = List.of(Path.of("../examples/CostBenefit.java"));
    var rows = Results.rows(experiment.run(Results.run(1, SCALE)));

    assertThat(figure(rows, "CostBenefit", "item_copy_bytes"))
        .isPositive()
        .isNotEqualTo(figure(rows, "DIDACache", "item_copy_bytes"));
  }

  private double measure(String scheme, String column) {
    experiment.only = List.of(scheme);
    return figure(Results.rows(experiment.run(Results.run(1, scale))), scheme, column);
  }
}
