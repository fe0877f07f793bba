package io.slabwise.experiments.report;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.List;
import java.util.Locale;

/** How a figure is shown to people. JSON and CSV carry the bare number. */
public enum DisplayUnit {
  TEXT,
  COUNT,
  BYTES,
  /** A share of one, shown as a percentage. */
  FRACTION,
  /** Any other number; its column's name says what of. */
  NUMBER;

  private static final List<String> BYTE_UNITS = List.of("B", "KiB", "MiB", "GiB", "TiB", "PiB");

  public String format(Object value) {
    if (!(value instanceof Number number)) {
      return value.toString();
    }
    double amount = number.doubleValue();
    return switch (this) {
      case TEXT -> value.toString();
      case COUNT -> String.format(Locale.ROOT, "%,.0f", amount);
      case BYTES -> bytes(amount);
      case FRACTION -> String.format(Locale.ROOT, "%.1f%%", 100 * amount);
      case NUMBER -> fourDigits(amount);
    };
  }

  private static String bytes(double amount) {
    int unit = 0;
    for (; amount >= 1024 && unit < BYTE_UNITS.size() - 1; unit++) {
      amount /= 1024;
    }
    return fourDigits(amount) + " " + BYTE_UNITS.get(unit);
  }

  private static String fourDigits(double amount) {
    return Math.abs(amount) >= 1000
        ? COUNT.format(amount)
        : BigDecimal.valueOf(amount).round(new MathContext(4)).stripTrailingZeros().toPlainString();
  }
}
