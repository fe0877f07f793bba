package io.slabwise.experiments.workload;

import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.apache.commons.math3.distribution.ParetoDistribution;

/** How large each key's value is. A key keeps its size, which takes no memory to remember. */
@FunctionalInterface
public interface ValueSizes {
  /** The generalized Pareto fit to Facebook's values that DIDACache uses. */
  double PARETO_SCALE = 214.4766;

  double PARETO_SHAPE = 0.348238;

  int bytesOf(long key);

  static ValueSizes fixed(int bytes) {
    return key -> bytes;
  }

  /** The Pareto fit, truncated to sizes from 1 to {@code maxBytes}. */
  static ValueSizes pareto(int maxBytes, long seed) {
    // A generalized Pareto from 0 is an ordinary one, shifted down by its minimum.
    double minimum = PARETO_SCALE / PARETO_SHAPE;
    var pareto = new ParetoDistribution(null, minimum, 1 / PARETO_SHAPE);
    double[] weights = new double[maxBytes];
    Arrays.setAll(weights, i -> pareto.probability(minimum + i, minimum + i + 1));
    return weighted(IntStream.rangeClosed(1, maxBytes).toArray(), weights, seed);
  }

  static ValueSizes weighted(int[] sizes, double[] weights, long seed) {
    var choice = new WeightedChoice(weights);
    long salt = new SplittableRandom(seed).nextLong();
    return key -> sizes[choice.at(new SplittableRandom(salt + key).nextDouble())];
  }
}
