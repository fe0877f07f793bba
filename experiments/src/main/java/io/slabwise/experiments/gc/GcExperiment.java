package io.slabwise.experiments.gc;

import io.slabwise.experiments.Checks;
import io.slabwise.experiments.Run;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.Progress;
import io.slabwise.experiments.report.Report;
import io.slabwise.experiments.report.Row;
import io.slabwise.experiments.report.Table;
import io.slabwise.experiments.report.Time;
import io.slabwise.experiments.report.Unit;
import io.slabwise.experiments.testbed.Comparison;
import io.slabwise.experiments.testbed.Load;
import io.slabwise.experiments.testbed.Machine;
import io.slabwise.experiments.testbed.Measurement;
import io.slabwise.experiments.testbed.Scale;
import io.slabwise.experiments.testbed.Scheme;
import io.slabwise.experiments.testbed.Testbed;
import io.slabwise.experiments.workload.DataSet;
import io.slabwise.experiments.workload.Popularity;
import io.slabwise.kvcache.engine.Stat;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Section 5.4.3 of the paper: 30 GB of flash take 25 GB of sets, and then 80 million more are
 * measured. Both come from one stream: 25 GB of different keys would not fit beside Fatcache's
 * reserve.
 */
public final class GcExperiment extends Comparison {
  private static final double DEFAULT_SCALE = 1.0 / 64;
  private static final double FLASH_BYTES = 30.0 * Scale.GIB;
  private static final double SETS = 80e6;
  private static final double SET_GB = 30;
  private static final double PRELOADED_SETS = SETS * 25 / SET_GB;

  private record Published(double itemCopyGb, double pageCopyGb, long erases) {}

  private static final Published PAPER_FIFO = new Published(15.35, 0, 5316);
  private static final Map<Scheme, Published> PAPER =
      Map.of(
          Scheme.DIDACACHE_SPACE, new Published(7.48, 0, 4231),
          Scheme.DIDACACHE_LOCALITY, new Published(0, 0, 3679),
          Scheme.DIDACACHE, new Published(2.05, 0, 3829),
          Scheme.FATCACHE_GREEDY, new Published(7.48, 5.73, 5024),
          Scheme.FATCACHE_KICK, new Published(0, 3.86, 4122),
          Scheme.FATCACHE_FIFO, PAPER_FIFO);

  /** Whether Fatcache keeps its reserve itself, and tells its drive which slabs are free. */
  public boolean trims;

  /** The share of the preloading that goes to keys which are never set again. */
  public double coldShare;

  public double copyMicros = Scheme.COPY_MICROS;

  @Override
  public Report run(Run run) {
    Checks.between("--cold", coldShare, 0, 1);
    Checks.between("--copy-micros", copyMicros, 0, 1e6);
    var scale = Scale.of(run.scaleOr(DEFAULT_SCALE), FLASH_BYTES);
    var data = new DataSet(scale.of(PRELOADED_SETS), sigma, run.seed());
    var results = new LinkedHashMap<Scheme, Measurement>();
    for (Scheme scheme :
        chosen(
            Scheme.DIDACACHE_SPACE,
            Scheme.DIDACACHE_LOCALITY,
            Scheme.DIDACACHE,
            Scheme.FATCACHE_GREEDY,
            Scheme.FATCACHE_KICK,
            Scheme.FATCACHE_FIFO,
            Scheme.DEFAULT)) {
      Scheme varied = (trims ? scheme.withTrim() : scheme).withCopyMicros(copyMicros);
      results.put(scheme, measure(varied, scale, data, run.progress()));
    }
    Measurement fifo = results.get(Scheme.FATCACHE_FIFO);
    double fifoErases = fifo == null ? Double.NaN : (double) fifo.erases();
    var rows = new ArrayList<Row>();
    var erases =
        new Chart(
            "erases",
            "Blocks erased by 80 million sets, scaled",
            Time.SIMULATED,
            new Chart.Axis("scheme", Unit.TEXT),
            new Chart.Axis("erases", Unit.COUNT));
    results.forEach(
        (scheme, result) -> {
          Published paper = PAPER.get(scheme);
          rows.add(row(scheme, result, fifoErases, paper));
          erases.bar("ours", scheme.name(), (double) result.erases());
          erases.bar("paper", scheme.name(), paper == null ? Double.NaN : (double) paper.erases);
        });
    return new Report(
        "gc",
        "Garbage collection overhead",
        scale
            .settings()
            .with(data.settings())
            .count("sets", scale.of(SETS))
            .fraction("cold_share", coldShare)
            .number("copy_micros", copyMicros)
            .text("trim", trims ? "on" : "off"),
        List.of(
            scale.note(FLASH_BYTES),
            "Shares are of the bytes that were set. Evictions are live items that were dropped. A scheme that ends with fewer free slabs than it began with has put erases off; write amplification has no such bias.",
            Testbed.NOTE),
        List.of(new Table("table-1", "Table 1", Time.SIMULATED, rows)),
        List.of(erases));
  }

  private Measurement measure(Scheme scheme, Scale scale, DataSet data, Progress progress) {
    long preloaded = scale.of(PRELOADED_SETS);
    progress.begin("gc: " + scheme.name(), preloaded + scale.of(SETS));
    try (var testbed =
        new Testbed(
            scheme, scale, FLASH_BYTES, Machine.PAPER_BUFFER_BYTES, RECORD_BYTES, data.seed())) {
      Load sets = Load.mix(data.popularity(), data.sizes(), 1);
      long cold = (long) (coldShare * (double) preloaded);
      Popularity beyondTheBell =
          LongStream.iterate(data.keys(), key -> key + 1).iterator()::nextLong;
      testbed.run(Load.mix(beyondTheBell, data.sizes(), 1), cold, progress::advanceTo);
      testbed.run(sets, preloaded - cold, done -> progress.advanceTo(cold + done));
      Measurement result =
          testbed.run(sets, scale.of(SETS), done -> progress.advanceTo(preloaded + done));
      progress.end();

      return result;
    }
  }

  private static Row row(
      Scheme scheme, Measurement result, double fifoErases, @Nullable Published paper) {
    double setBytes = (double) result.rise(Stat.BYTES_STORED);
    long itemCopyBytes = result.rise(Stat.BYTES_COPIED);
    var row = new Row().text("scheme", scheme.name()).count("erases", result.erases());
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
        .number(
            "write_amplification",
            (double) (result.rise(Stat.FLASH_BYTES_WRITTEN) + result.pageCopyBytes()) / setBytes)
        .count("evictions", result.rise(Stat.EVICTIONS));
  }
}
