package io.slabwise.experiments.replay;

import io.slabwise.experiments.EnumNames;
import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.testbed.ExperimentScale;
import io.slabwise.experiments.trace.CacheAccess;
import io.slabwise.experiments.trace.CacheTraceFormat;
import io.slabwise.experiments.trace.TraceFile;
import io.slabwise.experiments.trace.TraceReader;
import io.slabwise.experiments.workload.CacheLibDistributions;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Plays a trace to an empty cache of each size. */
public final class ReplayExperiment {
  private static final int DEFAULT_VALUE_BYTES = 1000;

  public CacheTraceFormat format = CacheTraceFormat.KEYS;
  public Map<String, String> columns = Map.of();

  /** If set, the file is not a trace but CacheLib's popularity, and this is its sizes. */
  public @Nullable Path cacheLibSizes;

  public List<Long> sizesBytes = List.of(ExperimentScale.GIB);

  /** Replaces the trace's sizes. */
  public @Nullable Integer valueBytes;

  /** Where to stop. */
  public @Nullable Long requests;

  /** For traces without times. */
  public double requestsPerSecond = 10_000;

  /** How often the drive can be filled in its life. */
  public double driveFillings = 3000;

  /** The supplier gives fresh settings each time. */
  public LabReport run(LabOptions run, Path file, Supplier<Settings.Builder> settings) {
    check(run, file);
    var report = new LabReport("replay", "Replay of " + file.getFileName(), ClockKind.SIMULATED);
    var curve =
        report.chart(
            "miss-ratio",
            "Miss ratio curve",
            new Chart.Axis("device size", DisplayUnit.BYTES, true),
            new Chart.Axis("miss ratio", DisplayUnit.FRACTION));
    var table = report.table("sizes", "Misses and flash writes");
    for (long sizeBytes : new TreeSet<>(sizesBytes)) {
      Settings sized = settings.get().sizeBytes(sizeBytes).build();
      try (var source = new TraceFile(file);
          var replayer = new CacheTraceReplayer(sized, run.seed())) {
        play(run, file, source, replayer, "replay: " + DisplayUnit.BYTES.format(sizeBytes));
        table.add(replayer.row(driveFillings));
        curve.point(EnumNames.of(sized.profile()), (double) sizeBytes, replayer.missRatio());
      }
    }
    report
        .settings
        .with(describe(settings.get().build()))
        .count("seed", run.seed())
        .text("trace", file.toString());
    report.note(
        "The cache starts empty, and those first misses count. A get that misses is followed by a set.");
    report.note(
        "Drive life is for a drive of the cache's size that can be filled %s times, at the trace's pace, or at %s requests a second if it has no times."
            .formatted(
                DisplayUnit.COUNT.format(driveFillings),
                DisplayUnit.NUMBER.format(requestsPerSecond)));
    return report;
  }

  private void check(LabOptions run, Path file) {
    OptionChecks.between("--rate", requestsPerSecond, 0.001, 1e9);
    OptionChecks.between("--endurance", driveFillings, 1, 1e9);
    OptionChecks.between("--requests", requests == null ? 1 : (double) requests, 1, 1e15);
    OptionChecks.between(
        "--value-bytes", valueBytes == null ? 0 : valueBytes, 0, Settings.DEFAULTS.maxItemBytes());
    if (run.scaleOr(1) != 1 && cacheLibSizes == null) {
      throw new ConfigException(
          "a trace cannot be scaled; drop --scale, or stop early with --requests");
    } else if (sizesBytes.size() > 1 && Files.exists(file) && !Files.isRegularFile(file)) {
      throw new ConfigException(
          file + " cannot be read once for each --size; give one size, or a regular file");
    }
  }

  private void play(
      LabOptions run, Path file, TraceFile source, CacheTraceReplayer replayer, String label) {
    TraceReader<CacheAccess> trace =
        cacheLibSizes == null ? format.read(source, columns) : drawn(run, file, cacheLibSizes);
    long limit = requests != null ? requests : cacheLibSizes != null ? 1_000_000 : Long.MAX_VALUE;
    boolean limited = limit != Long.MAX_VALUE;
    run.progress().begin(label, limited ? limit : source.totalBytes());
    for (CacheAccess access; replayer.requests() < limit && (access = trace.next()) != null; ) {
      int bytes =
          valueBytes != null
              ? valueBytes
              : access.valueBytes() != CacheAccess.UNKNOWN
                  ? access.valueBytes()
                  : DEFAULT_VALUE_BYTES;
      long atNanos =
          access.atNanos() != CacheAccess.UNKNOWN
              ? access.atNanos()
              : (long) ((double) replayer.requests() * 1e9 / requestsPerSecond);
      replayer.play(access, bytes, atNanos);
      run.progress().advanceTo(limited ? replayer.requests() : source.readBytes());
    }
    if (replayer.requests() == 0) {
      throw source.error("it has no requests; give a trace that has some");
    }
    run.progress().end();
  }

  private static TraceReader<CacheAccess> drawn(
      LabOptions run, Path popularityFile, Path sizesFile) {
    KeyPopularity keys =
        CacheLibDistributions.popularity(popularityFile, run.scaleOr(1), run.seed());
    ValueSizes sizes = CacheLibDistributions.sizes(sizesFile, run.seed());
    return () -> {
      long key = keys.nextKey();
      return CacheAccess.get(Long.toString(key), sizes.bytesOf(key));
    };
  }

  private ReportRow describe(Settings settings) {
    var row =
        new ReportRow()
            .bytes("memory_bytes", settings.memoryBytes())
            .text("profile", EnumNames.of(settings.profile()))
            .text("layout", EnumNames.of(settings.layout()))
            .text("gc", EnumNames.of(settings.gc()))
            .text("ops", EnumNames.of(settings.ops()))
            .text("format", cacheLibSizes == null ? EnumNames.of(format) : "distributions");
    return valueBytes == null ? row : row.count("value_bytes", valueBytes);
  }
}
