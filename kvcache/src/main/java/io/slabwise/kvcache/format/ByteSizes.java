package io.slabwise.kvcache.format;

import java.util.Locale;

/** Arithmetic and wording for byte counts. */
public final class ByteSizes {
  public static final int KIB = 1 << 10;
  public static final int MIB = 1 << 20;

  private ByteSizes() {}

  public static int roundUp(int bytes, int unit) {
    return (bytes + unit - 1) / unit * unit;
  }

  public static long roundUp(long bytes, long unit) {
    return (bytes + unit - 1) / unit * unit;
  }

  public static long clamp(long value, long least, long most) {
    return Math.max(least, Math.min(value, most));
  }

  /** How many bits it takes to number this many things. */
  public static int bitsFor(long count) {
    return count <= 1 ? 0 : Long.SIZE - Long.numberOfLeadingZeros(count - 1);
  }

  /** For people: "1.5 GiB". */
  public static String text(long bytes) {
    if (bytes < KIB) {
      return bytes + " B";
    }
    int power = (Long.SIZE - 1 - Long.numberOfLeadingZeros(bytes)) / 10;
    String number = String.format(Locale.ROOT, "%.1f", (double) bytes / (1L << (10 * power)));
    return number.replace(".0", "") + " " + "KMGTPE".charAt(power - 1) + "iB";
  }

  /** For a command line, exactly: "1536M". */
  public static String option(long bytes) {
    int power = Math.min(4, Long.numberOfTrailingZeros(bytes) / 10);
    return power == 0
        ? Long.toString(bytes)
        : (bytes >> (10 * power)) + "KMGT".substring(power - 1, power);
  }
}
