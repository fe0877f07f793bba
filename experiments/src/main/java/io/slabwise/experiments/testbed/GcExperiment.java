package io.slabwise.experiments.testbed;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.kvcache.engine.Stat;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Section 5.4.3 of the paper: 30 GB of flash take 25 GB of sets, and then 80 million more are
 * measured. The preloading draws its keys as the measured sets do, with repeats, because 25 GB of
 * different keys would not fit beside Fatcache's reserve.
 */
public final class GcExperiment extends SchemeComparison {
  private static final double DEFAULT_SCALE = 1.0 / 64;
  private static final double FLASH_BYTES = 30.0 * ExperimentScale.GIB;
  private static final double SETS = 80e6;
  private static final double SET_GB = 30;
  private static final double PRELOADED_SETS = SETS * 25 / SET_GB;

  private record PaperGcResult(double itemCopyGb, double pageCopyGb, long erases) {}

  private static final PaperGcResult PAPER_FIFO = new PaperGcResult(15.35, 0, 5316);
  private static final Map<CacheScheme, PaperGcResult> PAPER =
      Map.of(
          CacheScheme.DIDACACHE_SPACE, new PaperGcResult(7.48, 0, 4231),
          CacheScheme.DIDACACHE_LOCALITY, new PaperGcResult(0, 0, 3679),
          CacheScheme.DIDACACHE, new PaperGcResult(2.05, 0, 3829),
          CacheScheme.FATCACHE_GREEDY, new PaperGcResult(7.48, 5.73, 5024),
          CacheScheme.FATCACHE_KICK, new PaperGcResult(0, 3.86, 4122),
          CacheScheme.FATCACHE_FIFO, PAPER_FIFO);

  /** Whether Fatcache keeps its reserve itself, and tells its drive which slabs are free. */
  public boolean trims;

  /** The share of the preloading that goes to keys which are never set again. */
  public double coldShare;

  public double copyMicros = CacheScheme.COPY_MICROS;

  @Override
  public LabReport run(LabOptions run) {
    OptionChecks.between("--cold", coldShare, 0, 1);
    OptionChecks.between("--copy-micros", copyMicros, 0, 1e6);
    var scale = ExperimentScale.of(run.scaleOr(DEFAULT_SCALE), FLASH_BYTES);
    var data = new PaperWorkload(scale.of(PRELOADED_SETS), sigma, run.seed());
    var results = new LinkedHashMap<CacheScheme, TestbedResult>();
    for (CacheScheme scheme :
        chosen(
            CacheScheme.DIDACACHE_SPACE,
            CacheScheme.DIDACACHE_LOCALITY,
            CacheScheme.DIDACACHE,
            CacheScheme.FATCACHE_GREEDY,
            CacheScheme.FATCACHE_KICK,
            CacheScheme.FATCACHE_FIFO,
            CacheScheme.DEFAULT)) {
      CacheScheme varied = (trims ? scheme.withTrim() : scheme).withCopyMicros(copyMicros);
      results.put(scheme, measure(varied, scale, data, run));
    }
    TestbedResult fifo = results.get(CacheScheme.FATCACHE_FIFO);
    double fifoErases = fifo == null ? Double.NaN : (double) fifo.erases();
    var report = new LabReport("gc", "Garbage collection overhead", ClockKind.SIMULATED);
    var table = report.table("table-1", "Table 1");
    var erases =
        report.chart(
            "erases",
            "Blocks erased by 80 million sets, scaled",
            new Chart.Axis("scheme", DisplayUnit.TEXT),
            new Chart.Axis("erases", DisplayUnit.COUNT));
    results.forEach(
        (scheme, result) -> {
          PaperGcResult paper = PAPER.get(scheme);
          table.add(row(scheme, result, fifoErases, paper));
          erases.bar("ours", scheme.name(), (double) result.erases());
          erases.bar("paper", scheme.name(), paper == null ? Double.NaN : (double) paper.erases);
        });
    report
        .settings
        .with(scale.settings())
        .with(data.settings())
        .count("sets", scale.of(SETS))
        .fraction("cold_share", coldShare)
        .number("copy_micros", copyMicros)
        .text("trim", trims ? "on" : "off");
    report.note(scale.note(FLASH_BYTES));
    report.note(
        "Shares are of the bytes that were set. Evictions are live items that were dropped. A scheme that ends with fewer free slabs than it began with has put erases off; write amplification has no such bias.");
    report.note(Testbed.NOTE);
    return report;
  }

  private TestbedResult measure(
      CacheScheme scheme, ExperimentScale scale, PaperWorkload data, LabOptions run) {
    long preloaded = scale.of(PRELOADED_SETS);
    run.progress().begin("gc: " + scheme.name(), preloaded + scale.of(SETS));
    try (var testbed = new Testbed(scheme, scale, FLASH_BYTES, RECORD_BYTES, run)) {

      RequestMix sets = RequestMix.sets(data.popularity(), data.sizes());
      long cold = (long) (coldShare * (double) preloaded);
      KeyPopularity coldKeys = LongStream.iterate(data.keys(), key -> key + 1).iterator()::nextLong;
      testbed.run(RequestMix.sets(coldKeys, data.sizes()), cold);
      testbed.run(sets, preloaded - cold);
      TestbedResult result = testbed.run(sets, scale.of(SETS));
      run.progress().end();
      return result;
    }
  }

  private static ReportRow row(
      CacheScheme scheme, TestbedResult result, double fifoErases, @Nullable PaperGcResult paper) {
    double setBytes = (double) result.rise(Stat.BYTES_STORED);
    long itemCopyBytes = result.rise(Stat.BYTES_COPIED);
    var row = new ReportRow().text("scheme", scheme.name()).count("erases", result.erases());
    if (paper != null) {
      row.count("paper_erases", paper.erases);
    }
    return row.fraction("fewer_erases_than_fifo", 1 - (double) result.erases() / fifoErases)
        .fraction(
            "paper_fewer",
            paper == null ? Double.NaN : 1 - (double) paper.erases / (double) PAPER_FIFO.erases)
        .bytes("item_copy_bytes", itemCopyBytes)
        .fraction("item_copy_share", (double) itemCopyBytes / setBytes)
        .fraction("paper_item_share", paper == null ? Double.NaN : paper.itemCopyGb / SET_GB)
        .bytes("page_copy_bytes", result.pageCopyBytes())
        .fraction("page_copy_share", (double) result.pageCopyBytes() / setBytes)
        .fraction("paper_page_share", paper == null ? Double.NaN : paper.pageCopyGb / SET_GB)
        .number("write_amplification", result.writeAmplification())
        .count("evictions", result.rise(Stat.EVICTIONS));
  }
}
