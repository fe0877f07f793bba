package io.slabwise.experiments.report;

import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;

/** Named series of points, drawn as lines over a numeric axis or as bars beside labels. */
public final class Chart {
  /** What one direction measures. */
  public record Axis(String label, DisplayUnit unit, boolean logarithmic) {
    public Axis(String label, DisplayUnit unit) {
      this(label, unit, false);
    }
  }

  record ChartPoint(double x, double y) {}

  final String name;
  final String title;
  final Axis across;
  final Axis measured;
  final Map<String, List<ChartPoint>> series = new LinkedHashMap<>();

  /** The bars' labels, which a point's x then indexes. Empty for lines. */
  final List<String> labels = new ArrayList<>();

  /** The name is a word for its files. */
  Chart(String name, String title, Axis across, Axis measured) {
    this.name = name;
    this.title = title;
    this.across = across;
    this.measured = measured;
  }

  public Chart point(String seriesName, double x, double y) {
    if (Double.isFinite(y)) {
      series.computeIfAbsent(seriesName, unused -> new ArrayList<>()).add(new ChartPoint(x, y));
    }
    return this;
  }

  public Chart bar(String seriesName, String label, double value) {
    if (!labels.contains(label)) {
      labels.add(label);
    }
    return point(seriesName, labels.indexOf(label), value);
  }

  DoubleSummaryStatistics range(ToDoubleFunction<ChartPoint> coordinate) {
    return series.values().stream()
        .flatMap(List::stream)
        .mapToDouble(coordinate)
        .summaryStatistics();
  }
}
