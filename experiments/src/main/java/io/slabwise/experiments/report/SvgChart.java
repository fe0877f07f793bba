package io.slabwise.experiments.report;

import io.slabwise.experiments.report.Chart.ChartPoint;
import java.util.List;
import java.util.Locale;

/** Draws a chart as SVG. A chart library would need AWT and fonts, which servers often lack. */
final class SvgChart {
  /** Okabe and Ito's colours, which colour-blind readers can tell apart. */
  private static final List<String> COLOURS =
      List.of("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000");

  private static final int WIDTH = 640;
  private static final int LINE_PLOT_HEIGHT = 230;
  private static final int BAR_HEIGHT = 14;
  private static final int CHARACTER_WIDTH = 7;
  private static final int MOST_MARKED_POINTS = 20;

  private final Chart chart;
  private final List<String> names;
  private final StringBuilder svg = new StringBuilder();

  private SvgChart(Chart chart) {
    this.chart = chart;
    this.names = List.copyOf(chart.series.keySet());
  }

  static String draw(Chart chart) {
    var drawing = new SvgChart(chart);
    int top = drawing.legend();
    int height = chart.labels.isEmpty() ? drawing.lines(top) : drawing.bars(top);
    return String.format(
        Locale.ROOT,
        """
        <svg xmlns="http://www.w3.org/2000/svg" width="%1$d" height="%2$d" viewBox="0 0 %1$d %2$d" \
        role="img" font-family="sans-serif" font-size="12" fill="#1f2328"><title>%3$s</title>
        <rect width="%1$d" height="%2$d" fill="#fff"/>
        <text x="10" y="20" font-size="13" font-weight="bold">%3$s</text>
        %4$s</svg>
        """,
        WIDTH,
        height,
        HtmlReport.escape(chart.title),
        drawing.svg);
  }

  /** Returns where the plot may start. */
  private int legend() {
    int x = 10;
    int y = 42;
    for (String name : names) {
      int width = 30 + CHARACTER_WIDTH * name.length();
      if (x + width > WIDTH) {
        x = 10;
        y += 18;
      }
      rectangle(x, y - 10, 11, 11, colour(name));
      text(x + 16, y, "start", name);
      x += width;
    }
    return y + 16;
  }

  /** Returns the drawing's height. */
  private int lines(int top) {
    int bottom = top + 16 + LINE_PLOT_HEIGHT;
    var across = AxisScale.of(chart.across, chart.range(ChartPoint::x), 76, WIDTH - 36);
    var up = AxisScale.of(chart.measured, chart.range(ChartPoint::y), bottom, top + 16);
    text(10, top + 2, "start", chart.measured.label());
    for (double tick : up.ticks()) {
      rectangle(
          across.fromPixel(), up.pixel(tick), across.toPixel() - across.fromPixel(), 1, "#e1e4e8");
      text(across.fromPixel() - 6, up.pixel(tick) + 4, "end", chart.measured.unit().format(tick));
    }
    int height = bottomAxis(chart.across, across, top + 16, bottom);
    chart.series.forEach((name, points) -> line(name, points, across, up));
    return height;
  }

  /** Each series is drawn thinner than the one before, so that none hides another. */
  private void line(String name, List<ChartPoint> points, AxisScale across, AxisScale up) {
    double width =
        1.5 + Math.min(0.9, 3.0 / names.size()) * (names.size() - 1 - names.indexOf(name));
    add(
        "<polyline fill=\"none\" stroke-linejoin=\"round\" stroke-width=\"%.1f\" stroke=\"%s\" points=\"",
        width, colour(name));
    points.forEach(point -> add("%.1f,%.1f ", across.pixel(point.x()), up.pixel(point.y())));
    add("\"/>\n");
    if (points.size() <= MOST_MARKED_POINTS) {
      for (ChartPoint point : points) {
        add(
            "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"%s\"/>\n",
            across.pixel(point.x()), up.pixel(point.y()), width + 1, colour(name));
      }
    }
  }

  /** Returns the drawing's height. */
  private int bars(int top) {
    int groupHeight = BAR_HEIGHT * names.size() + 10;
    int left =
        20 + CHARACTER_WIDTH * chart.labels.stream().mapToInt(String::length).max().orElse(0);
    var across = AxisScale.of(chart.measured, chart.range(ChartPoint::y), left, WIDTH - 64);
    int height = bottomAxis(chart.measured, across, top, top + groupHeight * chart.labels.size());
    for (int i = 0; i < chart.labels.size(); i++) {
      text(left - 8, top + groupHeight * (i + 0.5) + 4, "end", chart.labels.get(i));
    }
    chart.series.forEach(
        (name, points) -> {
          for (ChartPoint point : points) {
            double y = top + 5 + groupHeight * point.x() + BAR_HEIGHT * names.indexOf(name);
            double end = across.pixel(point.y());
            rectangle(left, y, end - left, BAR_HEIGHT - 1, colour(name));
            text(end + 4, y + 11, "start", chart.measured.unit().format(point.y()));
          }
        });
    return height;
  }

  private int bottomAxis(Chart.Axis axis, AxisScale scale, int top, int bottom) {
    for (double tick : scale.ticks()) {
      rectangle(scale.pixel(tick), top, 1, bottom - top, "#e1e4e8");
      text(scale.pixel(tick), bottom + 16, "middle", axis.unit().format(tick));
    }
    text((scale.fromPixel() + scale.toPixel()) / 2, bottom + 34, "middle", axis.label());
    return bottom + 44;
  }

  private String colour(String name) {
    return COLOURS.get(names.indexOf(name) % COLOURS.size());
  }

  private void rectangle(double x, double y, double width, double height, String colour) {
    add(
        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>\n",
        x, y, width, height, colour);
  }

  private void text(double x, double y, String anchor, String text) {
    add(
        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>\n",
        x, y, anchor, HtmlReport.escape(text));
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation would be one more dependency.
  private void add(String pattern, Object... values) {
    svg.append(String.format(Locale.ROOT, pattern, values));
  }
}
