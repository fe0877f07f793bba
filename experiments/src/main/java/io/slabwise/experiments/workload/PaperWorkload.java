package io.slabwise.experiments.workload;

import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.ReportRow;

/**
 * DIDACache's workload: numbered keys with Pareto sizes, asked for by a normal distribution whose
 * mean drifts.
 *
 * @param sigma its standard deviation, as a share of the keys
 */
public record PaperWorkload(long keys, double sigma, long seed) {
  /**
   * The paper gives no figure. This one makes Fatcache-FIFO copy half as many bytes as are set, as
   * it does there; see docs/experiments.md.
   */
  public static final double SIGMA = 0.14;

  /** With sizes cut off here, 800 million values come to the paper's 250 GB. */
  public static final int MAX_VALUE_BYTES = 4096;

  public static final int KEY_BYTES = 12;

  /** Our choice. Each key drifted past costs a miss, so the paper's 5.2% of misses bound it. */
  private static final double DRIFT_KEYS_PER_REQUEST = 0.025;

  public PaperWorkload {
    OptionChecks.between("--sigma", sigma, 0.0001, 1);
  }

  public ValueSizes sizes() {
    return ValueSizes.pareto(MAX_VALUE_BYTES, seed);
  }

  public KeyPopularity popularity() {
    return KeyPopularity.movingNormal(keys, sigma, DRIFT_KEYS_PER_REQUEST, seed);
  }

  public ReportRow settings() {
    return new ReportRow()
        .count("seed", seed)
        .count("keys", keys)
        .number("sigma", sigma)
        .number("drift_keys_per_request", DRIFT_KEYS_PER_REQUEST);
  }

  /** Writes a key's name, {@link #KEY_BYTES} digits. */
  public static void spell(long key, byte[] name) {
    for (int i = KEY_BYTES - 1; i >= 0; i--, key /= 10) {
      name[i] = (byte) ('0' + key % 10);
    }
  }
}
