package io.slabwise.experiments.ftl;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.experiments.Prerequisites;
import io.slabwise.experiments.Results;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FtlExperimentTest {
  private final FtlExperiment experiment = new FtlExperiment();

  @ParameterizedTest
  @CsvSource({
    "FIFO, 0.07, 7.318",
    "FIFO, 0.25, 2.201",
    "GREEDY, 0.07, 6.600",
    "GREEDY, 0.2, 2.598"
  })
  void theModelGivesThePublishedFigures(FtlVictimPolicy policy, double spare, double expected) {
    assertThat(WriteAmplificationModel.writeAmplification(policy, spare, 64))
        .isCloseTo(expected, within(0.001));
  }

  @Test
  void writeAmplificationIsWithinFivePercentOfTheModel() {
    experiment.policies = List.of(FtlVictimPolicy.FIFO, FtlVictimPolicy.GREEDY);
    experiment.spares = List.of(0.07, 0.35);
    experiment.cacheBytes = 0;

    assertThat(Results.rows(experiment.run(Results.run(1, 0.25))))
        .hasSize(4)
        .allSatisfy(
            row ->
                assertThat(row.get("write_amplification").getAsDouble())
                    .isCloseTo(row.get("analytic_model").getAsDouble(), withinPercentage(5)));
  }

  @ParameterizedTest
  @CsvSource({"tpcc-small.trace, 4381, 2618", "wsrch-small.trace, 24779, 4"})
  void publicTracesReplayWithTheirPublishedCounts(String name, int reads, int writes) {
    experiment.trace = Prerequisites.publicTrace(name);
    experiment.policies = List.of(FtlVictimPolicy.GREEDY);
    experiment.spares = List.of(0.2);
    var row = Results.rows(experiment.run(Results.run(1, 0.25))).get(0);

    assertThat(row.get("reads").getAsInt()).isEqualTo(reads);
    assertThat(row.get("writes").getAsInt()).isEqualTo(writes);
  }

  @Test
  void aTraceLargerThanTheDriveIsRefused(@TempDir Path folder) throws IOException {
    experiment.trace = Files.writeString(folder.resolve("trace"), "0 0 0 4000000 1\n");
    experiment.spares = List.of(0.2);

    assertThatThrownBy(() -> experiment.run(Results.run(1, 0.1)))
        .hasMessageContaining("raise --size");
  }
}
