package io.slabwise.experiments.ops;

import io.slabwise.experiments.Run;
import io.slabwise.experiments.Words;
import io.slabwise.experiments.report.Progress;
import io.slabwise.experiments.report.Report;
import io.slabwise.experiments.report.Row;
import io.slabwise.experiments.report.Table;
import io.slabwise.experiments.report.Time;
import io.slabwise.experiments.testbed.Comparison;
import io.slabwise.experiments.testbed.Load;
import io.slabwise.experiments.testbed.Machine;
import io.slabwise.experiments.testbed.Measurement;
import io.slabwise.experiments.testbed.Scale;
import io.slabwise.experiments.testbed.Scheme;
import io.slabwise.experiments.testbed.Testbed;
import io.slabwise.experiments.workload.Arrivals;
import io.slabwise.experiments.workload.DataSet;
import io.slabwise.experiments.workload.Popularity;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;

/**
 * Section 5.4.4 of the paper: look-aside clients, a cache of 12% of the data, and a changing rate.
 * Under given rates every scheme has the same throughput, so that is measured afterwards, flat out.
 */
public final class OpsExperiment extends Comparison {
  private static final double DEFAULT_SCALE = 1.0 / 128;
  private static final double FLASH_BYTES = 30.0 * Scale.GIB;
  private static final double KEYS = 800e6;
  private static final double WARMING_REQUESTS = 150e6;
  private static final double REQUESTS = 200e6;
  private static final double FLAT_OUT_REQUESTS = 20e6;
  private static final int SAMPLES = 200;

  /** The paper gives no rates. With their fills, the highest comes near the testbed's ceiling. */
  private static final double[] GETS_PER_SECOND = {30e3, 70e3, 120e3, 50e3, 120e3, 30e3};

  private record Published(double hitRatio, double erases, double latency, double throughput) {}

  private static final Published UNPUBLISHED =
      new Published(Double.NaN, Double.NaN, Double.NaN, Double.NaN);
  private static final Map<String, Published> PAPER =
      Map.of(
          "static", new Published(0.877, 2716, 79.95, 198_076),
          "heuristic", new Published(0.941, 2480, 64.24, 223_146),
          "queuing", new Published(0.948, 2288, 62.41, 229_956));

  @Override
  public Report run(Run run) {
    var scale = Scale.of(run.scaleOr(DEFAULT_SCALE), FLASH_BYTES);
    var data = new DataSet(scale.of(KEYS), sigma, run.seed());
    var charts = new OpsCharts();
    var rows = new ArrayList<Row>();
    for (Scheme scheme :
        chosen(
            rule(Settings.Ops.STATIC),
            rule(Settings.Ops.HEURISTIC),
            rule(Settings.Ops.QUEUING),
            Scheme.DEFAULT)) {
      try (var testbed =
          new Testbed(
              scheme, scale, FLASH_BYTES, Machine.PAPER_BUFFER_BYTES, RECORD_BYTES, run.seed())) {
        rows.add(measure(scheme.name(), testbed, scale, data, charts, run.progress()));
      }
    }
    return new Report(
        "ops",
        "Dynamic over-provisioning",
        scale.settings().with(data.settings()).count("requests", scale.of(REQUESTS)),
        List.of(
            scale.note(FLASH_BYTES),
            "Gets arrive at 30, 70, 120, 50, 120 and 30 thousand a second in turn, and each miss is followed by a set. Throughput is in gets and sets a second, taken afterwards with no pauses. The paper gives its latency no unit.",
            Testbed.NOTE),
        List.of(new Table("table-2", "Table 2", Time.SIMULATED, rows)),
        charts.all());
  }

  private static Scheme rule(Settings.Ops ops) {
    return Scheme.paper(Words.of(ops), settings -> settings.ops(ops));
  }

  private static Row measure(
      String name,
      Testbed testbed,
      Scale scale,
      DataSet data,
      OpsCharts charts,
      Progress progress) {
    long warming = scale.of(WARMING_REQUESTS);
    long requests = scale.of(REQUESTS);
    progress.begin("ops: " + name, warming + requests);
    Popularity keys = data.popularity();
    ValueSizes sizes = data.sizes();
    double meanRate = Arrays.stream(GETS_PER_SECOND).average().orElseThrow();
    long phaseNanos = (long) (1e9 * (double) requests / meanRate / GETS_PER_SECOND.length);
    var steady = new Arrivals(new double[] {meanRate}, phaseNanos, data.seed() + 1);
    testbed.run(Load.lookAside(keys, sizes, steady), warming, progress::advanceTo);

    LongConsumer sampler = charts.sampler(name, testbed, requests / SAMPLES);
    var changing = new Arrivals(GETS_PER_SECOND, phaseNanos, data.seed() + 2);
    Measurement result =
        testbed.run(
            Load.lookAside(keys, sizes, changing),
            requests,
            sampler.andThen(done -> progress.advanceTo(warming + done)));
    Measurement flatOut =
        testbed.run(Load.lookAside(keys, sizes, null), scale.of(FLAT_OUT_REQUESTS), done -> {});
    progress.end();

    charts.latencies(name, result.latencies());
    Published paper = PAPER.getOrDefault(name, UNPUBLISHED);
    return new Row()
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
        .number(
            "write_amplification",
            (double) result.rise(Stat.FLASH_BYTES_WRITTEN)
                / (double) result.rise(Stat.BYTES_STORED))
        .bytes("dram_bytes", result.after().get(Stat.DRAM_BYTES))
        .count("items", result.after().get(Stat.CURR_ITEMS))
        .bytes("item_copy_bytes", result.rise(Stat.BYTES_COPIED));
  }
}
