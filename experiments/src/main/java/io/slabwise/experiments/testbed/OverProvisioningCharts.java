package io.slabwise.experiments.testbed;

import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;

/** The charts of {@code lab ops}, figures 15 to 18: how each scheme fares as the run goes on. */
final class OverProvisioningCharts {
  private static final int SAMPLES_PER_RATIO = 8;
  private static final Chart.Axis TIME = new Chart.Axis("seconds", DisplayUnit.NUMBER);

  private final List<Chart> spaces = new ArrayList<>();
  private final Chart rates;
  private final Chart hits;
  private final Chart erases;
  private final Chart latencies;
  private int sampled;

  /** The schemes must then be sampled in this order. */
  OverProvisioningCharts(LabReport report, List<CacheScheme> schemes) {
    for (CacheScheme scheme : schemes) {
      String name = "figure-15-" + (spaces.size() + 1);
      String title = "Figure 15: spare space, " + scheme.name();
      spaces.add(
          report.chart(
              name, title, TIME, new Chart.Axis("share of the slabs", DisplayUnit.FRACTION)));
    }
    rates =
        report.chart("rate", "The load", TIME, new Chart.Axis("gets a second", DisplayUnit.COUNT));
    hits =
        report.chart(
            "figure-16",
            "Figure 16: hit ratio",
            TIME,
            new Chart.Axis("hit ratio", DisplayUnit.FRACTION));
    erases =
        report.chart(
            "figure-17",
            "Figure 17: cleaning",
            TIME,
            new Chart.Axis("erases so far", DisplayUnit.COUNT));
    latencies = LatencyHistogram.chart(report, "figure-18", "Figure 18: latency");
  }

  /** Returns an observer for {@link Testbed#run}, which takes a sample every so many requests. */
  LongConsumer sampler(String scheme, Testbed testbed, long period) {
    Chart space = spaces.get(sampled++);
    long startNanos = testbed.nanoTime();
    long startErases = testbed.erases();
    return new LongConsumer() {
      private double lastSeconds;
      private long lastHits;

      @Override
      public void accept(long requests) {
        if (requests % period != 0) {
          return;
        }
        double seconds = (double) (testbed.nanoTime() - startNanos) / 1e9;
        EngineStats stats = testbed.stats();
        double slabs = (double) stats.get(Stat.TOTAL_SLABS);
        space.point("free", seconds, (double) stats.get(Stat.FREE_SLABS) / slabs);
        space.point("low watermark", seconds, (double) stats.get(Stat.LOW_WATERMARK) / slabs);
        space.point("high watermark", seconds, (double) stats.get(Stat.HIGH_WATERMARK) / slabs);
        erases.point(scheme, seconds, (double) (testbed.erases() - startErases));
        if (sampled == 1) {
          rates.point("all schemes", seconds, (double) period / (seconds - lastSeconds));
        }
        lastSeconds = seconds;
        long window = period * SAMPLES_PER_RATIO;
        if (requests % window == 0) {
          long allHits = stats.get(Stat.DRAM_HITS) + stats.get(Stat.FLASH_HITS);
          hits.point(
              scheme,
              seconds,
              requests == 0 ? Double.NaN : (double) (allHits - lastHits) / (double) window);
          lastHits = allHits;
        }
      }
    };
  }

  void latencies(String scheme, LatencyHistogram measured) {
    measured.plot(latencies, scheme);
  }
}
