package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.EnumNames;
import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.report.ReportTable;
import io.slabwise.experiments.testbed.CleanupOnExit;
import io.slabwise.experiments.ycsb.YcsbDatabase.DatabaseOpener;
import io.slabwise.experiments.ycsb.YcsbDatabase.DatabaseSettings;
import io.slabwise.experiments.ycsb.YcsbPhase.WorkloadMix;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.ServiceLoader;
import java.util.SplittableRandom;
import java.util.function.Function;
import org.apache.commons.io.FileUtils;

/** Loads each database in turn, and runs the workloads on it with a fixed queue depth. */
public final class YcsbExperiment {
  private static final int RECORD_BYTES = YcsbOperation.KEY_BYTES + YcsbOperation.VALUE_BYTES;
  private static final double DEFAULT_SCALE = 0.125;
  private static final long FULL_MEMORY_BYTES = 1 << 30;
  private static final double FULL_SECONDS = 32;
  private static final int REHEARSALS = 4;

  public List<YcsbWorkload> workloads = List.of(YcsbWorkload.values());
  public List<KeyDistribution> distributions = List.of(KeyDistribution.values());
  public Path folder = Path.of(System.getProperty("java.io.tmpdir"));
  public boolean syncs = true;
  public int threads = 1;
  public int depth = 256;

  /** For these four, 0 leaves the choice to the scale. */
  public long memoryBytes;

  public long dataBytes;
  public long sizeBytes;
  public double seconds;

  /** Unmeasured time on all workloads in turn, while the JVM compiles; 0 for as long as one. */
  public double warmUpSeconds;

  private final LabReport report = new LabReport("ycsb", "YCSB on a store", ClockKind.REAL);
  private final ReportTable rows = report.table("workloads", "Throughput and latency");
  private final ReportTable timeline =
      report.table("timeline", "Operations a second in each fifth of the run");

  public LabReport run(LabOptions run) throws IOException {
    double scale = run.scaleOr(DEFAULT_SCALE);
    memoryBytes =
        memoryBytes != 0 ? memoryBytes : (long) Math.max(32 << 20, scale * FULL_MEMORY_BYTES);
    dataBytes = dataBytes != 0 ? dataBytes : 3 * memoryBytes;
    sizeBytes = sizeBytes != 0 ? sizeBytes : Math.max(128 << 20, 3 * dataBytes);
    seconds = seconds != 0 ? seconds : Math.max(0.01, scale * FULL_SECONDS);
    OptionChecks.between("--data", (double) dataBytes, RECORD_BYTES, 1L << 40);
    OptionChecks.between("--seconds", seconds, 0.01, 86_400);
    warmUpSeconds = warmUpSeconds != 0 ? warmUpSeconds : seconds;
    OptionChecks.between("--warm-up", warmUpSeconds, 0.01, 86_400);
    OptionChecks.between("--threads", threads, 1, 256);
    OptionChecks.between("--depth", depth, 1, 4096);
    if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw new ConfigException(
          folder + " is not a folder that can be written; give another --dir");
    }
    var openers = new ArrayList<DatabaseOpener>();
    openers.add(terms -> new SlabwiseYcsbAdapter(terms, sizeBytes, threads));
    ServiceLoader.load(DatabaseOpener.class).forEach(openers::add);
    for (DatabaseOpener opener : openers) {
      Path own = Files.createTempDirectory(folder, "slabwise-ycsb");
      var cleanup = new CleanupOnExit(() -> FileUtils.deleteQuietly(own.toFile()));
      try (cleanup;
          YcsbDatabase database =
              opener.open(new DatabaseSettings(own, memoryBytes, syncs, depth))) {
        measure(run, database);
      }
    }
    describe(run);
    return report;
  }

  private void measure(LabOptions run, YcsbDatabase database) {
    var inserted = new InsertedRecordCounter();
    var seeds = new SplittableRandom(run.seed());
    run.progress().begin(database.name() + ": loading", 1);
    database.play(
        YcsbPhase.filling(inserted, (int) (dataBytes / RECORD_BYTES)),
        database.threadCounts().get(0));
    database.settle();
    run.progress().end();
    List<WorkloadMix> mixes = mixes();
    run.progress().begin(database.name() + ": warming up", 1);
    // The JVM compiles afresh when it meets a new workload, or the end of a phase.
    int phases = REHEARSALS * mixes.size();
    for (int phase = 0; phase < phases; phase++) {
      WorkloadMix mix = mixes.get(phase % mixes.size());
      database.play(
          YcsbPhase.rehearsing(inserted, mix, warmUpSeconds / phases, seeds.nextLong()),
          usualThreads(database));
    }
    run.progress().end();
    for (WorkloadMix mix : mixes) {
      String label = mix.workload() + ", " + EnumNames.of(mix.distribution());
      run.progress().begin(database.name() + ": " + label, 1);
      measure(database, mix, length -> YcsbPhase.of(inserted, mix, length, seeds.nextLong()));
      run.progress().end();
    }
  }

  private List<WorkloadMix> mixes() {
    var mixes = new ArrayList<WorkloadMix>();
    for (YcsbWorkload workload : workloads.stream().distinct().sorted().toList()) {
      distributions.stream().distinct().forEach(each -> mixes.add(new WorkloadMix(workload, each)));
    }
    return mixes;
  }

  private void measure(YcsbDatabase database, WorkloadMix mix, Function<Double, YcsbPhase> phase) {
    int bestThreads = bestThreads(database, phase);
    long readsBefore = database.flashReads();
    long startNanos = System.nanoTime();
    YcsbPhase load = phase.apply(seconds);
    database.play(load, bestThreads);
    double tookSeconds = (double) (System.nanoTime() - startNanos) / 1e9;
    double reads = (double) (database.flashReads() - readsBefore);
    LatencyHistogram latencies = load.latencies();
    rows.add(
        row(database, mix)
            .count("threads", bestThreads)
            .number("ops_per_second", (double) latencies.count() / tookSeconds)
            .with(latencies.percentiles())
            .number("reads_per_second", reads == 0 ? Double.NaN : reads / tookSeconds));
    plot(database, mix, load);
  }

  /** Tries each number of threads, after a phase that fills the caches. */
  private int bestThreads(YcsbDatabase database, Function<Double, YcsbPhase> phase) {
    database.play(phase.apply(seconds / 4), usualThreads(database));
    var operations = new LinkedHashMap<Integer, Double>();
    for (int count : database.threadCounts()) {
      long startNanos = System.nanoTime();
      YcsbPhase trial = phase.apply(seconds / 4);
      database.play(trial, count);
      operations.put(
          count, (double) trial.latencies().count() / (double) (System.nanoTime() - startNanos));
    }
    return operations.keySet().stream().max(Comparator.comparing(operations::get)).orElseThrow();
  }

  private static int usualThreads(YcsbDatabase database) {
    return database.threadCounts().get(database.threadCounts().size() / 2);
  }

  private void plot(YcsbDatabase database, WorkloadMix mix, YcsbPhase load) {
    String name = EnumNames.of(mix.workload());
    String series = database.name() + ", " + EnumNames.of(mix.distribution());
    Chart throughput =
        report.chart(
            name + "-throughput",
            "Throughput of workload " + mix.workload(),
            new Chart.Axis("seconds", DisplayUnit.NUMBER),
            new Chart.Axis("operations a second", DisplayUnit.NUMBER));
    ReportRow fifths = row(database, mix);
    double sum = 0;
    for (int interval = 1; interval <= YcsbPhase.INTERVALS; interval++) {
      double rate = load.operationsPerSecondIn(interval - 1);
      throughput.point(series, seconds * interval / YcsbPhase.INTERVALS, rate);
      sum += rate;
      if (interval % (YcsbPhase.INTERVALS / 5) == 0) {
        fifths.number("fifth_" + interval * 5 / YcsbPhase.INTERVALS, sum * 5 / YcsbPhase.INTERVALS);
        sum = 0;
      }
    }
    timeline.add(fifths);
    Chart tail =
        LatencyHistogram.chart(report, name + "-latency", "Latency of workload " + mix.workload());
    load.latencies().plot(tail, series);
  }

  private void describe(LabOptions run) {
    report
        .settings
        .count("seed", run.seed())
        .bytes("memory_bytes", memoryBytes)
        .bytes("data_bytes", dataBytes)
        .bytes("size_bytes", sizeBytes)
        .text("durability", syncs ? "sync" : "buffered")
        .count("depth", depth)
        .number("seconds", seconds)
        .count("cores", Runtime.getRuntime().availableProcessors());
    report.note(
        "Records are a 23-byte key and 1,000 random bytes. Every read is checked. Zipfian means an exponent of 0.99.");
    report.note(
        "The seed fixes the draws, but this runs in real time on a real file, so no two runs are alike.");
  }

  private static ReportRow row(YcsbDatabase database, WorkloadMix mix) {
    return new ReportRow()
        .text("database", database.name())
        .text("workload", mix.workload().name())
        .text("distribution", EnumNames.of(mix.distribution()));
  }
}
