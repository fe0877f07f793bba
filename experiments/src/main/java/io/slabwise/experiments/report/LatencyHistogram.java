package io.slabwise.experiments.report;

import org.HdrHistogram.Histogram;

/** How long requests took, to three digits and in constant memory. */
public final class LatencyHistogram {
  private final Histogram nanos = new Histogram(3);

  public void record(long tookNanos) {
    nanos.recordValue(Math.max(0, tookNanos));
  }

  public void add(LatencyHistogram other) {
    nanos.add(other.nanos);
  }

  public void reset() {
    nanos.reset();
  }

  public long count() {
    return nanos.getTotalCount();
  }

  public double meanMicros() {
    return nanos.getMean() / 1e3;
  }

  /** The mean and the 99th percentile, or nothing if there were no requests. */
  public ReportRow row(String name) {
    return count() == 0
        ? new ReportRow()
        : new ReportRow().number(name + "_us", meanMicros()).number(name + "_p99_us", micros(99));
  }

  /** From the median to the worst. */
  public ReportRow percentiles() {
    return new ReportRow()
        .number("p50_us", micros(50))
        .number("p99_us", micros(99))
        .number("p999_us", micros(99.9))
        .number("max_us", micros(100));
  }

  /** The report's chart of this name, for {@link #plot}. */
  public static Chart chart(LabReport report, String name, String title) {
    return report.chart(
        name,
        title,
        new Chart.Axis("latency, microseconds", DisplayUnit.NUMBER, true),
        new Chart.Axis("share of requests that are slower", DisplayUnit.NUMBER, true));
  }

  /** Draws the tail of the distribution, down to one request in 10,000. */
  public void plot(Chart chart, String series) {
    for (int step = 0; step <= 40 && count() > 0; step++) {
      double slowerShare = Math.pow(10, -step / 10.0);
      chart.point(series, Math.max(1, micros(100 * (1 - slowerShare))), slowerShare);
    }
  }

  private double micros(double percentile) {
    return (double) nanos.getValueAtPercentile(percentile) / 1e3;
  }
}
