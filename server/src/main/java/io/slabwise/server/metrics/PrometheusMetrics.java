package io.slabwise.server.metrics;

import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshot;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.server.Server;
import io.slabwise.server.stats.LatencyCategory;
import io.slabwise.server.stats.ServerCounter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.HistogramIterationValue;

/** The figures of {@code stats}, in Prometheus's model and under the same names. */
final class PrometheusMetrics {
  private static final double NANOS_PER_SECOND = 1e9;
  private static final double[] LATENCY_BOUNDS_SECONDS = {
    1e-6,
    2.5e-6,
    5e-6,
    1e-5,
    2.5e-5,
    5e-5,
    1e-4,
    2.5e-4,
    5e-4,
    1e-3,
    2.5e-3,
    5e-3,
    1e-2,
    2.5e-2,
    5e-2,
    0.1,
    0.25,
    1,
    Double.POSITIVE_INFINITY
  };

  private PrometheusMetrics() {}

  static MetricSnapshots of(Server server) {
    EngineStats engine = server.engineStats();
    List<MetricSnapshot> metrics = new ArrayList<>();
    for (ServerCounter counter : ServerCounter.values()) {
      metrics.add(counter(counter.name(), counter.meaning, server.stats().get(counter)));
    }
    for (Stat stat : Stat.served()) {
      metrics.add(metric(stat, engine.get(stat)));
    }
    metrics.add(gauge("curr_connections", "Open connections", server.openConnections()));
    metrics.add(
        gauge("buffer_bytes", "Memory of unfinished requests and replies", server.bufferBytes()));
    metrics.add(
        gauge(
            "write_amplification",
            "Bytes written to flash for each byte stored, since start-up",
            engine.writeAmplification()));
    metrics.add(latencies(server));
    metrics.add(health(server.checkHealth().level()));
    return new MetricSnapshots(metrics);
  }

  private static MetricSnapshot metric(Stat stat, long value) {
    if (stat.kind() == Stat.StatKind.COUNTER) {
      return counter(stat.name(), stat.meaning(), value);
    }
    // Prometheus wants seconds, and keeps the ending _total for counters.
    return switch (stat) {
      case RECOVERY_MILLIS -> gauge("recovery_seconds", stat.meaning(), value / 1e3);
      case WEAR_TOTAL -> gauge("wear_all_slabs", stat.meaning(), value);
      default -> gauge(stat.name(), stat.meaning(), value);
    };
  }

  private static MetricSnapshot counter(String name, String help, long value) {
    return CounterSnapshot.builder()
        .name(prefixed(name.replaceFirst("^TOTAL_", "")))
        .help(help)
        .dataPoint(CounterDataPointSnapshot.builder().value((double) value).build())
        .build();
  }

  private static MetricSnapshot gauge(String name, String help, Number value) {
    return GaugeSnapshot.builder()
        .name(prefixed(name))
        .help(help)
        .dataPoint(GaugeDataPointSnapshot.builder().value(value.doubleValue()).build())
        .build();
  }

  private static MetricSnapshot health(Health current) {
    GaugeSnapshot.Builder gauge =
        GaugeSnapshot.builder()
            .name(prefixed("health"))
            .help("1 for the level that the server is at");
    for (Health level : Health.values()) {
      gauge.dataPoint(
          GaugeDataPointSnapshot.builder()
              .labels(Labels.of("level", level.name().toLowerCase(Locale.ROOT)))
              .value(level == current ? 1 : 0)
              .build());
    }
    return gauge.build();
  }

  private static MetricSnapshot latencies(Server server) {
    HistogramSnapshot.Builder histogram =
        HistogramSnapshot.builder()
            .name(prefixed("request_duration_seconds"))
            .help("Time from parsing to reply, for 1 request in " + LatencyCategory.SAMPLE_PERIOD);
    for (LatencyCategory kind : LatencyCategory.values()) {
      histogram.dataPoint(buckets(kind, server.stats().latencyNanos(kind)));
    }
    return histogram.build();
  }

  private static HistogramDataPointSnapshot buckets(LatencyCategory kind, Histogram nanos) {
    long[] counts = new long[LATENCY_BOUNDS_SECONDS.length];
    int bucket = 0;
    for (HistogramIterationValue step : nanos.recordedValues()) {
      double seconds =
          (double) nanos.medianEquivalentValue(step.getValueIteratedTo()) / NANOS_PER_SECOND;
      while (seconds > LATENCY_BOUNDS_SECONDS[bucket]) {
        bucket++;
      }
      counts[bucket] += step.getCountAtValueIteratedTo();
    }
    return HistogramDataPointSnapshot.builder()
        .labels(Labels.of("kind", kind.name().toLowerCase(Locale.ROOT)))
        .classicHistogramBuckets(ClassicHistogramBuckets.of(LATENCY_BOUNDS_SECONDS, counts))
        .sum(nanos.getMean() * (double) nanos.getTotalCount() / NANOS_PER_SECOND)
        .build();
  }

  private static String prefixed(String name) {
    return "slabwise_" + name.toLowerCase(Locale.ROOT);
  }
}
