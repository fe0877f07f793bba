package io.slabwise.experiments.workload;

import java.util.SplittableRandom;
import org.apache.commons.math3.distribution.ZipfDistribution;
import org.apache.commons.math3.random.Well19937c;

/** Which key is asked for next. */
@FunctionalInterface
public interface KeyPopularity {
  /** A key from 0 up to the key count. */
  long nextKey();

  static KeyPopularity uniform(long keys, long seed) {
    var random = new SplittableRandom(seed);
    return () -> random.nextLong(keys);
  }

  /** Every key in turn, again and again. */
  static KeyPopularity sequential(long keys) {
    long[] requests = {0};
    return () -> requests[0]++ % keys;
  }

  /** Key k is asked for in proportion to 1 / (k + 1)^exponent. */
  static KeyPopularity zipf(int keys, double exponent, long seed) {
    var ranks = new ZipfDistribution(new Well19937c(seed), keys, exponent);
    return () -> ranks.sample() - 1;
  }

  /**
   * A normal distribution whose mean moves on with every request, wrapping round the keys.
   *
   * @param sigma the standard deviation, as a share of the keys
   */
  static KeyPopularity movingNormal(
      long keys, double sigma, double driftKeysPerRequest, long seed) {
    var random = new Well19937c(seed);
    long[] requests = {0};
    return () -> {
      double mean = keys / 2.0 + driftKeysPerRequest * (double) requests[0]++;
      return Math.floorMod(Math.round(mean + sigma * (double) keys * random.nextGaussian()), keys);
    };
  }
}
