package io.slabwise.experiments.mysql;

import static java.util.Objects.requireNonNull;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.mysql.LookAsideLoad.LookAsideResult;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.testbed.CacheScheme;
import io.slabwise.experiments.testbed.ExperimentScale;
import io.slabwise.experiments.testbed.SchemeComparison;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.experiments.workload.ValueGenerator;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** Section 5.3 of the paper: what a cache of 5 to 12% of the data gains over the database alone. */
public final class MysqlExperiment extends SchemeComparison {
  private static final double DEFAULT_SCALE = 1.0 / 512;
  private static final double KEYS = 800e6;
  private static final double DATA_BYTES = 250.0 * ExperimentScale.GIB;
  private static final double DATABASE_MEMORY_BYTES = 8.0 * ExperimentScale.GIB;
  private static final long LEAST_DATABASE_MEMORY_BYTES = 8 << 20;
  private static final double MEASURED_READS = 20e6;
  private static final double WARMING_READS_PER_ITEM = 2;

  /** By scheme and cache size. The paper's text gives only these points of figures 6 and 7. */
  private static final Map<String, Double> PAPER_HIT_RATIO =
      Map.of(
          "DIDACache 5.0", 0.765,
          "DIDACache 12.0", 0.948,
          "Fatcache-Sync 5.0", 0.711,
          "Fatcache-Sync 12.0", 0.873,
          "Fatcache-Async 5.0", 0.711,
          "Fatcache-Async 12.0", 0.873);

  private static final Map<String, Double> PAPER_GAIN =
      Map.of("DIDACache 10.0", 0.097, "Fatcache-Async 10.0", 1.097 / 1.092 - 1);

  private static final Chart.Axis SIZE =
      new Chart.Axis("cache size, as a share of the data", DisplayUnit.FRACTION);
  private static final Chart.Axis THROUGHPUT = new Chart.Axis("reads a second", DisplayUnit.COUNT);
  private static final Chart.Axis HIT_RATIO = new Chart.Axis("hit ratio", DisplayUnit.FRACTION);

  /** Null to start a private MariaDB. */
  public @Nullable String jdbcUrl;

  public List<Double> cachePercents = List.of(5.0, 8.0, 10.0, 12.0);
  public int servers = 1;
  public int clients = 32;

  @Override
  public LabReport run(LabOptions run) throws IOException {
    cachePercents.forEach(percent -> OptionChecks.between("--cache-percent", percent, 1, 100));
    OptionChecks.between("--servers", servers, 1, 16);
    OptionChecks.between("--clients", clients, 1, 256);
    List<CacheScheme> schemes =
        chosen(
            CacheScheme.FATCACHE_SYNC,
            CacheScheme.FATCACHE_ASYNC,
            CacheScheme.DIDACACHE,
            CacheScheme.DEFAULT);
    var scale =
        ExperimentScale.of(run.scaleOr(DEFAULT_SCALE), nodeBytes(Collections.min(cachePercents)));
    var data = new PaperWorkload(scale.of(KEYS), sigma, run.seed());
    long databaseMemoryBytes =
        Math.max(LEAST_DATABASE_MEMORY_BYTES, scale.of(DATABASE_MEMORY_BYTES));
    try (var own = jdbcUrl == null ? TemporaryMariaDb.start(databaseMemoryBytes, clients) : null;
        var table =
            new SqlItemTable(own == null ? requireNonNull(jdbcUrl) : own.url(), own == null)) {
      return new CacheSizeSweep(scale, data, table, run.progress()).run(schemes);
    } catch (SQLException e) {
      String cause =
          String.valueOf(e.getMessage()).replaceAll("(?i)(password\\d*=)[^&\\s]*", "$1...");
      String remedy =
          jdbcUrl == null
              ? "lower --scale, or give --jdbc-url"
              : "check --jdbc-url, and that its user may create and drop a table";
      throw new ConfigException("the database failed (%s); %s".formatted(cause, remedy));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException("interrupted", e);
    }
  }

  private double nodeBytes(double cachePercent) {
    return DATA_BYTES * cachePercent / 100 / servers;
  }

  /** One run over all sizes and schemes. */
  private final class CacheSizeSweep {
    final ExperimentScale scale;
    final PaperWorkload data;
    final SqlItemTable table;
    final ProgressBar progress;
    final LongFunction<byte[]> expected;

    CacheSizeSweep(
        ExperimentScale scale, PaperWorkload data, SqlItemTable table, ProgressBar progress) {
      this.scale = scale;
      this.data = data;
      this.table = table;
      this.progress = progress;
      var values = new ValueGenerator(PaperWorkload.MAX_VALUE_BYTES);
      ValueSizes sizes = data.sizes();
      expected = key -> values.copyOf(key, sizes.bytesOf(key));
    }

    LabReport run(List<CacheScheme> schemes)
        throws IOException, SQLException, InterruptedException {
      var report = new LabReport("mysql", "A cache in front of a database", ClockKind.REAL);
      var rows = report.table("sizes", "Figures 6 and 7");
      var throughputs = report.chart("figure-6", "Figure 6: throughput", SIZE, THROUGHPUT);
      var hitRatios = report.chart("figure-7", "Figure 7: hit ratio", SIZE, HIT_RATIO);

      table.load(data.keys(), expected, progress);
      // Otherwise the first rows would pay for compiling the code that all of them use.
      measure("warming the JVM", schemes.get(0), Collections.min(cachePercents));
      LookAsideResult alone = measure("no cache", List.of(), 0);
      rows.add(row("no cache", 0, alone, Double.NaN));
      for (double percent : new TreeSet<>(cachePercents)) {
        double syncReadsPerSecond = Double.NaN;
        for (CacheScheme scheme : schemes) {
          LookAsideResult result = measure(scheme.name() + ", " + percent + "%", scheme, percent);
          rows.add(row(scheme.name(), percent, result, syncReadsPerSecond));
          if (scheme.equals(CacheScheme.FATCACHE_SYNC)) {
            syncReadsPerSecond = result.readsPerSecond();
          }
          throughputs.point(scheme.name(), percent / 100, result.readsPerSecond());
          hitRatios.point(scheme.name(), percent / 100, result.hitRatio());
        }
        throughputs.point("no cache", percent / 100, alone.readsPerSecond());
      }
      report
          .settings
          .with(scale.settings())
          .with(data.settings())
          .count("clients", clients)
          .count("servers", servers)
          .text("database", table.databaseVersion());
      report.note(scale.note(nodeBytes(Collections.max(cachePercents))));
      report.note(
          "Time is real, so figures vary from run to run. Clients and cache servers share this machine, and so does a private database, whose buffer pool is scaled from the paper's 8 GB. The flash is emulated, and Fatcache is a model.");
      report.note(
          "Each row is a tenth of the paper's requests, after the cache has been warmed. Every value is checked.");
      return report;
    }

    LookAsideResult measure(String label, CacheScheme scheme, double percent)
        throws IOException, SQLException, InterruptedException {
      var nodes = new ArrayList<LoopbackCacheServer>();
      try {
        while (nodes.size() < servers) {
          nodes.add(new LoopbackCacheServer(scheme, scale, nodeBytes(percent), RECORD_BYTES));
        }
        return measure(label, nodes, scale.of(WARMING_READS_PER_ITEM * KEYS * percent / 100));
      } finally {
        nodes.forEach(LoopbackCacheServer::close);
      }
    }

    LookAsideResult measure(String label, List<LoopbackCacheServer> nodes, long warmingReads)
        throws IOException, SQLException, InterruptedException {
      long reads = scale.of(MEASURED_READS);
      progress.begin("mysql: " + label, warmingReads + reads);
      var all = new ArrayList<LookAsideClient>();
      try {
        while (all.size() < clients) {
          all.add(new LookAsideClient(nodes, table, expected));
        }
        KeyPopularity popularity = data.popularity();
        all.get(0).warm(popularity, warmingReads, progress);
        LookAsideResult result = LookAsideLoad.run(all, popularity, reads, progress);
        progress.end();
        return result;
      } finally {
        for (LookAsideClient client : all) {
          client.close();
        }
      }
    }
  }

  private static ReportRow row(
      String scheme, double percent, LookAsideResult result, double syncReadsPerSecond) {
    return new ReportRow()
        .text("scheme", scheme)
        .fraction("cache_share", percent / 100)
        .fraction("hit_ratio", result.hitRatio())
        .fraction(
            "paper_hit_ratio", PAPER_HIT_RATIO.getOrDefault(scheme + " " + percent, Double.NaN))
        .number("throughput", result.readsPerSecond())
        .fraction("gain_over_sync", result.readsPerSecond() / syncReadsPerSecond - 1)
        .fraction("paper_gain", PAPER_GAIN.getOrDefault(scheme + " " + percent, Double.NaN))
        .with(result.latencies().row("latency"));
  }
}
