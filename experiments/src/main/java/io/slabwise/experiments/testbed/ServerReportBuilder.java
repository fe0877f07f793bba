package io.slabwise.experiments.testbed;

import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.report.ReportTable;
import io.slabwise.kvcache.engine.Stat;
import java.util.List;
import java.util.Map;

/** Sorts the server experiment's measurements into the paper's figures. */
final class ServerReportBuilder {
  private static final int SMALL_BYTES = 64;
  private static final int MIXED_BYTES = 256;

  /** In 64-byte sets a second. The paper says that DIDACache's are 35.5% and 130% more. */
  private static final Map<CacheScheme, Double> PAPER_THROUGHPUT =
      byScheme(248e3, 248e3 / 1.355, 248e3 / 2.3);

  /** The busy share of the paper's host (its Table 3), by the share of sets. */
  private static final Map<Double, Map<CacheScheme, Double>> PAPER_CPU =
      Map.of(
          1.0, byScheme(0.477, 0.423, 0.401),
          0.5, byScheme(0.374, 0.338, 0.313),
          0.0, byScheme(0.205, 0.2, 0.2));

  private static final Chart.Axis SIZE = new Chart.Axis("value size", DisplayUnit.BYTES, true);
  private static final Chart.Axis SETS = new Chart.Axis("share of sets", DisplayUnit.FRACTION);
  private static final Chart.Axis BUFFER = new Chart.Axis("buffer size", DisplayUnit.BYTES, true);
  private static final Chart.Axis THROUGHPUT =
      new Chart.Axis("requests a second", DisplayUnit.COUNT);
  private static final Chart.Axis LATENCY = new Chart.Axis("mean microseconds", DisplayUnit.NUMBER);

  private final ReportTable sizes;
  private final ReportTable mixes;
  private final ReportTable buffers;
  private final ReportTable costs;
  private final SpeedCharts bySize;
  private final SpeedCharts byMix;
  private final SpeedCharts byBuffer;
  private final Chart tails;

  ServerReportBuilder(LabReport report) {
    sizes = report.table("sizes", "Figures 8 and 9: sets of each size");
    mixes = report.table("mixes", "Figures 10 and 11: sets and gets of 256 bytes");
    buffers = report.table("buffers", "Figures 13 and 14: DIDACache's buffer");
    costs = report.table("table-3", "Table 3: CPU and memory", ClockKind.REAL);
    bySize = new SpeedCharts(report, "size", "Figure 8", "Figure 9", SIZE);
    byMix = new SpeedCharts(report, "mix", "Figure 10", "Figure 11", SETS);
    byBuffer = new SpeedCharts(report, "buffer", "Figures 13 and 14", "Figures 13 and 14", BUFFER);
    tails =
        LatencyHistogram.chart(report, "figure-12", "Figure 12: DIDACache's latency at 64 bytes");
  }

  /** A chart of throughput and one of latency, against the same quantity. */
  private record SpeedCharts(Chart throughput, Chart latency) {
    SpeedCharts(
        LabReport report,
        String name,
        String throughputTitle,
        String latencyTitle,
        Chart.Axis across) {
      this(
          report.chart(name + "-throughput", throughputTitle + ": throughput", across, THROUGHPUT),
          report.chart(name + "-latency", latencyTitle + ": latency", across, LATENCY));
    }

    /** Plots a result, and returns its columns. */
    ReportRow add(String series, double x, TestbedResult result) {
      throughput.point(series, x, result.operationsPerSecond());
      latency.point(series, x, result.latencies().meanMicros());
      return result
          .latencies()
          .row("latency")
          .fraction("hit_ratio", result.hitRatio())
          .number("throughput", result.operationsPerSecond());
    }
  }

  static boolean wantsMix(CacheScheme scheme, int valueBytes) {
    return valueBytes == MIXED_BYTES
        || (valueBytes == SMALL_BYTES && scheme.equals(CacheScheme.DIDACACHE));
  }

  void mix(CacheScheme scheme, int valueBytes, double setShare, TestbedResult result) {
    if (setShare == 1) {
      sizes.add(
          named(scheme)
              .count("value_bytes", valueBytes)
              .with(bySize.add(scheme.name(), valueBytes, result))
              .number(
                  "paper_throughput",
                  valueBytes == SMALL_BYTES
                      ? PAPER_THROUGHPUT.getOrDefault(scheme, Double.NaN)
                      : Double.NaN)
              .number(
                  "flash_mb_per_second",
                  (double) result.rise(Stat.FLASH_BYTES_WRITTEN)
                      * 1e3
                      / (double) result.simulatedNanos()));
    }
    if (valueBytes == MIXED_BYTES) {
      mixes.add(
          named(scheme)
              .fraction("set_share", setShare)
              .with(byMix.add(scheme.name(), setShare, result)));
      cost(scheme, setShare, result);
    } else if (wantsMix(scheme, valueBytes)) {
      result.latencies().plot(tails, Math.round(100 * setShare) + "% sets");
    }
  }

  void buffer(long bufferBytes, TestbedResult sets, TestbedResult gets) {
    for (String request : List.of("set", "get")) {
      ReportRow speed =
          byBuffer.add(request, (double) bufferBytes, request.equals("set") ? sets : gets);
      buffers.add(
          named(CacheScheme.DIDACACHE)
              .bytes("buffer_bytes", bufferBytes)
              .text("request", request)
              .with(speed));
    }
  }

  private void cost(CacheScheme scheme, double setShare, TestbedResult result) {
    Double paper = PAPER_CPU.getOrDefault(setShare, Map.of()).get(scheme);
    if (paper != null) {
      costs.add(
          named(scheme)
              .fraction("set_share", setShare)
              .number(
                  "cpu_us_per_request",
                  (double) result.cpuNanos() / 1e3 / (double) result.latencies().count())
              .fraction("paper_cpu", paper)
              .bytes("index_bytes", result.after().get(Stat.INDEX_BYTES))
              .bytes(
                  "paper_index_bytes",
                  SchemeSetup.PAPER_INDEX_ENTRY_BYTES * result.after().get(Stat.CURR_ITEMS))
              .bytes("dram_bytes", result.after().get(Stat.DRAM_BYTES))
              .bytes("drive_map_bytes", result.driveMapBytes()));
    }
  }

  private static ReportRow named(CacheScheme scheme) {
    return new ReportRow().text("scheme", scheme.name());
  }

  private static Map<CacheScheme, Double> byScheme(double didaCache, double async, double sync) {
    return Map.of(
        CacheScheme.DIDACACHE, didaCache,
        CacheScheme.FATCACHE_ASYNC, async,
        CacheScheme.FATCACHE_SYNC, sync);
  }
}
