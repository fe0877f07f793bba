package io.slabwise.experiments;

import io.slabwise.kvcache.engine.ConfigException;
import java.math.BigDecimal;

/** Refuses an experiment's options before it spends any time. */
public final class OptionChecks {
  private OptionChecks() {}

  public static void between(String option, double value, double min, double max) {
    if (!(value >= min && value <= max)) {
      throw new ConfigException(
          "%s is %s; give a value from %s to %s"
              .formatted(option, plain(value), plain(min), plain(max)));
    }
  }

  private static String plain(double value) {
    return Double.isFinite(value)
        ? BigDecimal.valueOf(value).stripTrailingZeros().toPlainString()
        : "not a number";
  }
}
