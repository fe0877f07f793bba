package io.slabwise.experiments.testbed;

import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.PoissonArrivals;
import io.slabwise.experiments.workload.ValueSizes;
import org.jspecify.annotations.Nullable;

/**
 * What clients ask for.
 *
 * @param setShare the share of requests that are sets; the rest are gets
 * @param fillsMisses whether a client sets the value after a miss
 * @param arrivals when requests come, or null for as fast as they are answered
 */
record RequestMix(
    KeyPopularity keys,
    ValueSizes sizes,
    double setShare,
    boolean fillsMisses,
    @Nullable PoissonArrivals arrivals) {
  static RequestMix sets(KeyPopularity keys, ValueSizes sizes) {
    return new RequestMix(keys, sizes, 1, false, null);
  }

  static RequestMix lookAside(
      KeyPopularity keys, ValueSizes sizes, @Nullable PoissonArrivals arrivals) {
    return new RequestMix(keys, sizes, 0, true, arrivals);
  }
}
