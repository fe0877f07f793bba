package io.slabwise.experiments.ycsb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import io.slabwise.experiments.Results;
import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;
import io.slabwise.experiments.ycsb.YcsbPhase.WorkloadMix;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class YcsbExperimentTest {
  @TempDir Path folder;

  private YcsbExperiment small() {
    var experiment = new YcsbExperiment();
    experiment.folder = folder;
    experiment.dataBytes = 4 << 20;
    experiment.seconds = 0.1;
    experiment.depth = 16;
    return experiment;
  }

  @Test
  void runsEveryWorkloadAndLeavesNothingBehind() throws IOException {
    List<JsonObject> rows = Results.rows(small().run(Results.run(1, 0.01)));
    assertThat(rows.stream().filter(row -> row.has("ops_per_second")))
        .hasSize(12)
        .allMatch(row -> row.get("max_us").getAsDouble() >= row.get("p50_us").getAsDouble());
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void dataThatDoesNotFitIsOneLine() {
    YcsbExperiment experiment = small();
    experiment.sizeBytes = 32 << 20;
    experiment.dataBytes = 40 << 20;
    experiment.depth = 256;
    assertThatThrownBy(() -> experiment.run(Results.run(1, 0.01)))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("--size");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void zipfianReadsFavourTheFirstRecordsButTheNewestInD() {
    assertThat(shareOfReads(YcsbWorkload.B, KeyDistribution.UNIFORM, 0)).isBetween(0.07, 0.12);
    assertThat(shareOfReads(YcsbWorkload.B, KeyDistribution.ZIPFIAN, 0)).isBetween(0.6, 0.7);
    assertThat(shareOfReads(YcsbWorkload.D, KeyDistribution.ZIPFIAN, 900)).isBetween(0.6, 0.7);
  }

  @Test
  void aRehearsalAddsNoRecords() {
    var dataset = new InsertedRecordCounter();
    dataset.acknowledge(dataset.take(1));
    YcsbPhase load =
        YcsbPhase.rehearsing(
            dataset, new WorkloadMix(YcsbWorkload.D, KeyDistribution.UNIFORM), 1000, 1);
    assertThat(Stream.generate(load::next).limit(1000).map(YcsbOperation::kind))
        .containsOnly(YcsbOperationKind.READ, YcsbOperationKind.UPDATE);
  }

  @Test
  void aMissingOrMisplacedValueEndsTheRun() {
    var read = new YcsbOperation(YcsbOperationKind.READ, 1, 0, 0);
    read.check(read.newValue());
    assertThatIllegalStateException().isThrownBy(() -> read.check(null));
    byte[] another = new YcsbOperation(YcsbOperationKind.UPDATE, 2, 0, 0).newValue();
    assertThatIllegalStateException().isThrownBy(() -> read.check(another));
  }

  /** The share of all operations that read one of 100 records, out of 1,000. */
  private static double shareOfReads(
      YcsbWorkload workload, KeyDistribution distribution, int first) {
    var dataset = new InsertedRecordCounter();
    for (int record = 0; record < 1000; record++) {
      dataset.acknowledge(dataset.take(1000));
    }
    YcsbPhase load = YcsbPhase.of(dataset, new WorkloadMix(workload, distribution), 1000, 1);
    return Stream.generate(load::next)
            .limit(10_000)
            .filter(
                next -> next.kind() == YcsbOperationKind.READ && next.record() / 100 == first / 100)
            .count()
        / 10_000.0;
  }
}
