package io.slabwise.experiments.workload;

import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.ReportRow;

/**
 * DIDACache's workload: numbered keys with Pareto sizes, asked for under a moving bell.
 *
 * @param sigma the bell's standard deviation, as a share of the keys
 */
public record PaperWorkload(long keys, double sigma, long seed) {
  /**
   * The paper omits this. It is fitted to one observation, that Fatcache-FIFO copies half as many
   * bytes as are set. docs/experiments.md says what had been seen by then.
   */
  public static final double SIGMA = 0.14;

  /** Cut off here, 800 million values make the paper's 250 GB. */
  public static final int MAX_VALUE_BYTES = 4096;

  public static final int KEY_BYTES = 12;

  /** Omitted too. Each key passed is a miss, so the paper's best miss ratio, 5.2%, bounds it. */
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
