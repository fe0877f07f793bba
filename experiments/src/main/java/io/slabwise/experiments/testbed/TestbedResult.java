package io.slabwise.experiments.testbed;

import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;

/** What one stretch of load cost. The latencies are of single gets and sets. */
public record TestbedResult(
    double hitRatio,
    double byteHitRatio,
    LatencyHistogram latencies,
    long simulatedNanos,
    long cpuNanos,
    long erases,
    long pageCopyBytes,
    EngineStats before,
    EngineStats after) {

  public double operationsPerSecond() {
    return (double) latencies.count() * 1e9 / (double) simulatedNanos;
  }

  /** How much one of the engine's counters rose. */
  public long rise(Stat counter) {
    return after.get(counter) - before.get(counter);
  }
}
