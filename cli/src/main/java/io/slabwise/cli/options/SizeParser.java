package io.slabwise.cli.options;

import java.math.BigDecimal;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Sizes as people write them: 3G, 256m, 1.5GiB. Every unit is a power of 1024, as in memcached. */
public final class SizeParser {
  private static final String UNITS = "bkmgtp";
  private static final Pattern FORM = Pattern.compile("(\\d+(?:\\.\\d+)?) ?(?:([kmgtp])i?b?|(b))?");

  /** Reads a size whose bare numbers are bytes. */
  public static final class BytesConverter implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parse(text, "b");
    }
  }

  /** Reads a size whose bare numbers are megabytes. */
  public static final class MegabytesConverter implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parse(text, "m");
    }
  }

  private SizeParser() {}

  private static long parse(String text, String bareUnit) {
    Matcher size = FORM.matcher(text.strip().toLowerCase(Locale.ROOT));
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
