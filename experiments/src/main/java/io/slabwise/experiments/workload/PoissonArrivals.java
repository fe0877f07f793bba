package io.slabwise.experiments.workload;

import org.apache.commons.math3.distribution.ExponentialDistribution;
import org.apache.commons.math3.random.Well19937c;

/** When requests arrive: a Poisson process that goes round a list of rates, each for a while. */
public final class PoissonArrivals {
  private final double[] ratesPerSecond;
  private final long phaseNanos;
  private final ExponentialDistribution gaps;
  private double nowNanos;
  private long phase;

  public PoissonArrivals(double[] ratesPerSecond, long phaseNanos, long seed) {
    this.ratesPerSecond = ratesPerSecond.clone();
    this.phaseNanos = phaseNanos;
    this.gaps = new ExponentialDistribution(new Well19937c(seed), 1);
  }

  /** The next arrival, counted from the start. */
  public long nextNanos() {
    while (true) {
      nowNanos += gaps.sample() * 1e9 / ratesPerSecond[(int) (phase % ratesPerSecond.length)];
      double endNanos = (double) ((phase + 1) * phaseNanos);
      if (nowNanos < endNanos) {
        return (long) nowNanos;
      }
      // The process has no memory, so it can start afresh where the rate changes.
      nowNanos = endNanos;
      phase++;
    }
  }
}
