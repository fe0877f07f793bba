package io.slabwise.cli.options;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads lengths of time such as 500ms, 90s, 15m, 1.5h and 2d. Bare numbers are seconds. */
public final class DurationConverter implements ITypeConverter<Duration> {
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
