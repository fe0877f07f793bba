package io.slabwise.experiments.testbed;

import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;

/** What one run of the testbed measured. The latencies are of single gets and sets. */
record TestbedResult(
    double hitRatio,
    double byteHitRatio,
    LatencyHistogram latencies,
    long simulatedNanos,
    long cpuNanos,
    long erases,
    long pageCopyBytes,
    long driveMapBytes,
    EngineStats before,
    EngineStats after) {

  double operationsPerSecond() {
    return (double) latencies.count() * 1e9 / (double) simulatedNanos;
  }

  /** What the engine wrote to flash and the drive copied, for each byte that was set. */
  double writeAmplification() {
    return (double) (rise(Stat.FLASH_BYTES_WRITTEN) + pageCopyBytes)
        / (double) rise(Stat.BYTES_STORED);
  }

  /** How much one of the engine's counters rose. */
  long rise(Stat counter) {
    return after.get(counter) - before.get(counter);
  }
}
