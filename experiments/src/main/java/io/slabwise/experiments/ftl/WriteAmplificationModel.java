package io.slabwise.experiments.ftl;

import io.slabwise.emulator.ftl.FtlVictimPolicy;
import org.apache.commons.math3.analysis.solvers.BrentSolver;

/**
 * Write amplification under uniform random writes, after Desnoyers, "Analytic Modeling of SSD Write
 * Performance".
 */
final class WriteAmplificationModel {
  private WriteAmplificationModel() {}

  /** NaN for a policy that the model does not cover. */
  static double writeAmplification(FtlVictimPolicy policy, double spare, int pagesPerBlock) {
    double alpha = 1 / (1 - spare);
    double k = 1 + 1 / (2.0 * pagesPerBlock);
    return switch (policy) {
      case FIFO -> fifo(alpha);
      case GREEDY -> fifo(k * alpha) / k;
      case COST_BENEFIT -> Double.NaN;
    };
  }

  private static double fifo(double alpha) {
    return new BrentSolver().solve(1000, a -> a * (1 - Math.exp(-alpha / a)) - 1, 1, 1e6);
  }
}
