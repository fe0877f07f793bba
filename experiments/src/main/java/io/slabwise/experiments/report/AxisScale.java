package io.slabwise.experiments.report;

import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;

/** Maps values to pixels along one axis, and picks round values to mark on it. */
record AxisScale(List<Double> ticks, boolean logarithmic, double fromPixel, double toPixel) {
  private static final int STEPS = 6;

  /** A linear scale starts at zero; a logarithmic one at a power of two or ten. */
  static AxisScale of(
      Chart.Axis axis, DoubleSummaryStatistics range, double fromPixel, double toPixel) {
    double max = range.getMax() > 0 ? range.getMax() : 1;
    double base = axis.unit() == DisplayUnit.BYTES ? 2 : 10;
    boolean logarithmic = axis.logarithmic() && range.getCount() > 0 && range.getMin() > 0;
    var ticks = new ArrayList<Double>();
    if (logarithmic) {
      double first = powerBelow(range.getMin(), base);
      double factor = Math.max(base, powerBelow(Math.pow(max / first, 1.0 / STEPS), base));
      ticks.add(first);
      do {
        ticks.add(first * Math.pow(factor, ticks.size()));
      } while (ticks.get(ticks.size() - 1) < max);
    } else {
      double power = powerBelow(max / STEPS, base);
      double step =
          power
              * (power * STEPS >= max
                  ? 1
                  : power * 2 * STEPS >= max ? 2 : power * 5 * STEPS >= max ? 5 : 10);
      for (int i = 0; (i - 1) * step < max * (1 - 1e-9); i++) {
        ticks.add(i * step);
      }
    }
    return new AxisScale(ticks, logarithmic, fromPixel, toPixel);
  }

  double pixel(double value) {
    double low = warp(ticks.get(0));
    double high = warp(ticks.get(ticks.size() - 1));
    return fromPixel + (toPixel - fromPixel) * (warp(value) - low) / (high - low);
  }

  private double warp(double value) {
    return logarithmic ? Math.log(value) : value;
  }

  private static double powerBelow(double value, double base) {
    return Math.pow(base, Math.floor(Math.log(value) / Math.log(base) + 1e-9));
  }
}
