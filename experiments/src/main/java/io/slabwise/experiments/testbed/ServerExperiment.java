package io.slabwise.experiments.testbed;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.experiments.workload.ValueSizes;
import java.util.List;

/**
 * Sections 5.4.1, 5.4.2 and 5.5 of the paper: 25 GB of items under uniform random requests. It does
 * not say on how much flash; 40 GB holds them beside Fatcache's reserve. Every cache is written
 * until it cleans before it is measured.
 */
public final class ServerExperiment {
  private static final double DEFAULT_SCALE = 1.0 / 256;
  private static final double FLASH_BYTES = 40.0 * ExperimentScale.GIB;
  private static final double DATA_BYTES = 25.0 * ExperimentScale.GIB;

  /** What a record and its slot take beside the value, roughly. */
  private static final int OVERHEAD_BYTES = 50;

  private static final int MEAN_PARETO_BYTES = 310;
  private static final double MEASURED_REQUESTS = 20e6;
  private static final List<CacheScheme> SCHEMES =
      List.of(CacheScheme.DIDACACHE, CacheScheme.FATCACHE_ASYNC, CacheScheme.FATCACHE_SYNC);
  private static final List<Integer> VALUE_BYTES = List.of(64, 256, 1024, 4096);
  private static final List<Double> SET_SHARES = List.of(1.0, 0.75, 0.5, 0.25, 0.0);
  private static final List<Long> BUFFER_BYTES =
      List.of(128L << 20, 256L << 20, 512L << 20, 1024L << 20);

  private final LabOptions run;
  private final ExperimentScale scale;
  private final ServerReportBuilder figures;

  private ServerExperiment(LabOptions run, LabReport report) {
    this.run = run;
    figures = new ServerReportBuilder(report);
    scale = ExperimentScale.of(run.scaleOr(DEFAULT_SCALE), FLASH_BYTES);
  }

  public static LabReport run(LabOptions run) {
    var report = new LabReport("server", "The cache server", ClockKind.SIMULATED);
    var experiment = new ServerExperiment(run, report);
    for (int valueBytes : VALUE_BYTES) {
      SCHEMES.forEach(scheme -> experiment.measureSize(scheme, valueBytes));
    }
    BUFFER_BYTES.forEach(experiment::measureBuffer);
    report.settings.with(experiment.scale.settings()).count("seed", run.seed());
    report.note(experiment.scale.note(FLASH_BYTES));
    report.note(
        "The paper's column is empty where it has only a plot. Buffers are given at the paper's size; the settings say what its 128 MiB became.");
    report.note(
        "CPU is this machine's, and includes the emulator. The paper's is the share of its host that was busy.");
    report.note(Testbed.NOTE);
    return report;
  }

  private void measureSize(CacheScheme scheme, int valueBytes) {
    try (var testbed = open(scheme, scale, valueBytes)) {
      ValueSizes sizes = ValueSizes.fixed(valueBytes);
      KeyPopularity keys =
          fill(testbed, sizes, valueBytes, scheme.name() + ", " + valueBytes + " B");
      for (double setShare : SET_SHARES) {
        if (setShare == 1 || ServerReportBuilder.wantsMix(scheme, valueBytes)) {
          TestbedResult result = measure(testbed, keys, sizes, setShare);
          figures.mix(scheme, valueBytes, setShare, result);
        }
      }
      run.progress().end();
    }
  }

  private void measureBuffer(long bufferBytes) {
    var buffered = new ExperimentScale(scale.factor(), bufferBytes);
    try (var testbed = open(CacheScheme.DIDACACHE, buffered, MEAN_PARETO_BYTES)) {
      ValueSizes sizes = ValueSizes.pareto(PaperWorkload.MAX_VALUE_BYTES, run.seed());
      String label = "buffer of " + DisplayUnit.BYTES.format(bufferBytes);
      KeyPopularity keys = fill(testbed, sizes, MEAN_PARETO_BYTES, label);
      figures.buffer(
          bufferBytes, measure(testbed, keys, sizes, 1), measure(testbed, keys, sizes, 0));
      run.progress().end();
    }
  }

  private Testbed open(CacheScheme scheme, ExperimentScale sizes, int valueBytes) {
    return new Testbed(scheme, sizes, FLASH_BYTES, valueBytes + OVERHEAD_BYTES, run);
  }

  /** Sets every key, and then random ones until the flash has been written once over. */
  private KeyPopularity fill(Testbed testbed, ValueSizes sizes, int valueBytes, String label) {
    long keys = scale.of(DATA_BYTES / (valueBytes + OVERHEAD_BYTES));
    long sets = scale.of(FLASH_BYTES / (valueBytes + OVERHEAD_BYTES));
    run.progress().begin("server: " + label, sets);
    testbed.run(RequestMix.sets(KeyPopularity.sequential(keys), sizes), keys);
    KeyPopularity uniform = KeyPopularity.uniform(keys, run.seed());
    testbed.run(RequestMix.sets(uniform, sizes), sets - keys);
    return uniform;
  }

  private TestbedResult measure(
      Testbed testbed, KeyPopularity keys, ValueSizes sizes, double setShare) {
    var mix = new RequestMix(keys, sizes, setShare, false, null);
    return testbed.run(mix, scale.of(MEASURED_REQUESTS));
  }
}
