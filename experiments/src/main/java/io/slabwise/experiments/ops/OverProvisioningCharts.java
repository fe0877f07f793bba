package io.slabwise.experiments.ops;

import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.testbed.Testbed;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.stream.Stream;

/** The charts of {@code lab ops}, figures 15 to 18: how each scheme fares as the run goes on. */
final class OverProvisioningCharts {
  private static final int SAMPLES_PER_RATIO = 8;

  private final List<Chart> spaces = new ArrayList<>();
  private final Chart rates = overTime("rate", "The load", "gets a second", DisplayUnit.COUNT);
  private final Chart hits =
      overTime("figure-16", "Figure 16: hit ratio", "hit ratio", DisplayUnit.FRACTION);
  private final Chart erases =
      overTime("figure-17", "Figure 17: cleaning", "erases so far", DisplayUnit.COUNT);
  private final Chart latencies =
      LatencyHistogram.chart("figure-18", "Figure 18: latency", ClockKind.SIMULATED);

  /** Returns an observer for {@link Testbed#run}, which takes a sample every so many requests. */
  LongConsumer sampler(String scheme, Testbed testbed, long period) {
    Chart space =
        overTime(
            "figure-15-" + (spaces.size() + 1),
            "Figure 15: spare space, " + scheme,
            "share of the slabs",
            DisplayUnit.FRACTION);
    spaces.add(space);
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
        if (spaces.size() == 1) {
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

  List<Chart> all() {
    return Stream.concat(spaces.stream(), Stream.of(rates, hits, erases, latencies)).toList();
  }

  private static Chart overTime(String name, String title, String measured, DisplayUnit unit) {
    return new Chart(
        name,
        title,
        ClockKind.SIMULATED,
        new Chart.Axis("seconds", DisplayUnit.NUMBER),
        new Chart.Axis(measured, unit));
  }
}
