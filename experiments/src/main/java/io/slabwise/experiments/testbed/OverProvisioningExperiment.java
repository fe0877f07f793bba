package io.slabwise.experiments.testbed;

import io.slabwise.experiments.EnumNames;
import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.experiments.workload.PoissonArrivals;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;

/**
 * Section 5.4.4 of the paper: look-aside clients, a cache of 12% of the data, and a changing rate.
 * Under given rates every scheme has the same throughput, so that is measured afterwards, flat out.
 */
public final class OverProvisioningExperiment extends SchemeComparison {
  private static final double DEFAULT_SCALE = 1.0 / 128;
  private static final double FLASH_BYTES = 30.0 * ExperimentScale.GIB;
  private static final double KEYS = 800e6;
  private static final double WARMING_REQUESTS = 150e6;
  private static final double REQUESTS = 200e6;
  private static final double FLAT_OUT_REQUESTS = 20e6;
  private static final int SAMPLES = 200;

  /** The paper gives no rates. The highest, with its misses' sets, nearly saturates the testbed. */
  private static final double[] GETS_PER_SECOND = {30e3, 70e3, 120e3, 50e3, 120e3, 30e3};

  private record PaperProvisioningResult(
      double hitRatio, double erases, double latency, double throughput) {}

  private static final PaperProvisioningResult UNPUBLISHED =
      new PaperProvisioningResult(Double.NaN, Double.NaN, Double.NaN, Double.NaN);
  private static final Map<String, PaperProvisioningResult> PAPER =
      Map.of(
          "static", new PaperProvisioningResult(0.877, 2716, 79.95, 198_076),
          "heuristic", new PaperProvisioningResult(0.941, 2480, 64.24, 223_146),
          "queuing", new PaperProvisioningResult(0.948, 2288, 62.41, 229_956));

  @Override
  public LabReport run(LabOptions run) {
    var scale = ExperimentScale.of(run.scaleOr(DEFAULT_SCALE), FLASH_BYTES);
    var data = new PaperWorkload(scale.of(KEYS), sigma, run.seed());
    List<CacheScheme> schemes =
        chosen(
            rule(Settings.ProvisioningRule.STATIC),
            rule(Settings.ProvisioningRule.HEURISTIC),
            rule(Settings.ProvisioningRule.QUEUING),
            CacheScheme.DEFAULT);
    var report = new LabReport("ops", "Dynamic over-provisioning", ClockKind.SIMULATED);
    var table = report.table("table-2", "Table 2");
    var charts = new OverProvisioningCharts(report, schemes);
    for (CacheScheme scheme : schemes) {
      try (var testbed = new Testbed(scheme, scale, FLASH_BYTES, RECORD_BYTES, run)) {

        table.add(measure(scheme.name(), testbed, scale, data, charts, run.progress()));
      }
    }
    report
        .settings
        .with(scale.settings())
        .with(data.settings())
        .count("requests", scale.of(REQUESTS));
    report.note(scale.note(FLASH_BYTES));
    report.note(
        "Gets arrive at 30, 70, 120, 50, 120 and 30 thousand a second in turn, and each miss is followed by a set. Throughput is in gets and sets a second, taken afterwards with no pauses. The paper gives its latency no unit.");
    report.note(Testbed.NOTE);
    return report;
  }

  private static CacheScheme rule(Settings.ProvisioningRule ops) {
    return CacheScheme.paper(EnumNames.of(ops), settings -> settings.ops(ops));
  }

  private static ReportRow measure(
      String name,
      Testbed testbed,
      ExperimentScale scale,
      PaperWorkload data,
      OverProvisioningCharts charts,
      ProgressBar progress) {
    long warming = scale.of(WARMING_REQUESTS);
    long requests = scale.of(REQUESTS);
    progress.begin("ops: " + name, warming + requests);
    KeyPopularity keys = data.popularity();
    ValueSizes sizes = data.sizes();
    double meanRate = Arrays.stream(GETS_PER_SECOND).average().orElseThrow();
    long phaseNanos = (long) (1e9 * (double) requests / meanRate / GETS_PER_SECOND.length);
    var steady = new PoissonArrivals(new double[] {meanRate}, phaseNanos, data.seed() + 1);
    testbed.run(RequestMix.lookAside(keys, sizes, steady), warming);

    LongConsumer sampler = charts.sampler(name, testbed, requests / SAMPLES);
    var changing = new PoissonArrivals(GETS_PER_SECOND, phaseNanos, data.seed() + 2);
    TestbedResult result =
        testbed.run(RequestMix.lookAside(keys, sizes, changing), requests, sampler);
    TestbedResult flatOut =
        testbed.run(RequestMix.lookAside(keys, sizes, null), scale.of(FLAT_OUT_REQUESTS));
    progress.end();

    charts.latencies(name, result.latencies());
    PaperProvisioningResult paper = PAPER.getOrDefault(name, UNPUBLISHED);
    return new ReportRow()
        .text("scheme", name)
        .fraction("hit_ratio", result.hitRatio())
        .fraction("paper_hit_ratio", paper.hitRatio)
        .fraction("byte_hit_ratio", result.byteHitRatio())
        .count("erases", result.erases())
        .number("paper_erases", paper.erases)
        .with(result.latencies().row("latency"))
        .number("paper_latency", paper.latency)
        .number("throughput", flatOut.operationsPerSecond())
        .number("paper_throughput", paper.throughput)
        .number("write_amplification", result.writeAmplification())
        .bytes("dram_bytes", result.after().get(Stat.DRAM_BYTES))
        .count("items", result.after().get(Stat.CURR_ITEMS))
        .bytes("item_copy_bytes", result.rise(Stat.BYTES_COPIED));
  }
}
