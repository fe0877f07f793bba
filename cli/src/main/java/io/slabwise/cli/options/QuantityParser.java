package io.slabwise.cli.options;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Sizes and lengths of time, as people write them. */
public final class QuantityParser {
  private static final String UNITS = "bkmgtp";
  private static final Pattern SIZE = Pattern.compile("(\\d+(?:\\.\\d+)?) ?(?:([kmgtp])i?b?|(b))?");

  /** Reads a size whose bare numbers are bytes. */
  public static final class BytesConverter implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parseSize(text, "b");
    }
  }

  /** Reads a size whose bare numbers are megabytes. */
  public static final class MegabytesConverter implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parseSize(text, "m");
    }
  }

  /** Reads lengths of time such as 500ms, 90s, 15m, 1.5h and 2d. Bare numbers are seconds. */
  public static final class DurationConverter implements ITypeConverter<Duration> {
    private static final Pattern FORM = Pattern.compile("(\\d{1,9}(?:\\.\\d+)?) ?(ms|s|m|h|d|)");

    @Override
    public Duration convert(String text) {
      Matcher span = FORM.matcher(text.strip().toLowerCase(Locale.ROOT));
      if (!span.matches()) {
        throw new TypeConversionException(
            "'%s' is not a length of time; write it like 90s, 15m, 1h or 2d".formatted(text));
      }
      Duration unit =
          switch (span.group(2)) {
            case "ms" -> Duration.ofMillis(1);
            case "m" -> Duration.ofMinutes(1);
            case "h" -> Duration.ofHours(1);
            case "d" -> Duration.ofDays(1);
            default -> Duration.ofSeconds(1);
          };
      return Duration.ofMillis(
          new BigDecimal(span.group(1)).multiply(BigDecimal.valueOf(unit.toMillis())).longValue());
    }
  }

  private QuantityParser() {}

  /** Reads sizes such as 3G, 256m and 1.5GiB. Every unit is a power of 1024, as in memcached. */
  private static long parseSize(String text, String bareUnit) {
    Matcher size = SIZE.matcher(text.strip().toLowerCase(Locale.ROOT));
    if (!size.matches()) {
      throw new TypeConversionException(
          "'%s' is not a size; write it like 256M, 3G or 1.5GiB".formatted(text));
    }
    String unit = size.group(2) != null ? size.group(2) : size.group(3) != null ? "b" : bareUnit;
    BigDecimal unitBytes = BigDecimal.valueOf(1L << (10 * UNITS.indexOf(unit)));
    var bytes = new BigDecimal(size.group(1)).multiply(unitBytes).toBigInteger();
    if (bytes.signum() == 0 || bytes.bitLength() > 60) {
      throw new TypeConversionException(
          "'%s' is out of range; give at least 1 byte and less than 1024P".formatted(text));
    }
    return bytes.longValue();
  }
}
