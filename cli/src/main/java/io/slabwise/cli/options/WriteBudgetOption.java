package io.slabwise.cli.options;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** What {@code --write-budget} allows, in one unit or the other. The unused one is 0. */
record WriteBudgetOption(long bytesPerDay, double drivesPerDay) {
  static final WriteBudgetOption NONE = new WriteBudgetOption(0, 0);

  static final class WriteBudgetConverter implements ITypeConverter<WriteBudgetOption> {
    private static final Pattern DRIVE_WRITES = Pattern.compile("(\\d{1,9}(?:\\.\\d+)?) ?dwpd");

    @Override
    public WriteBudgetOption convert(String text) {
      String budget = text.strip().toLowerCase(Locale.ROOT);
      if (budget.equals("none")) {
        return NONE;
      }
      Matcher drives = DRIVE_WRITES.matcher(budget);
      if (drives.matches() && Double.parseDouble(drives.group(1)) > 0) {
        return new WriteBudgetOption(0, Double.parseDouble(drives.group(1)));
      }
      // A bare 3 is surely not meant as three bytes a day.
      if (!budget.matches("[\\d.]+ ?[kmgtp]?i?b?(?<![\\d.])")) {
        throw new TypeConversionException(
            "'%s' is not a budget; write it like 3dwpd, 500G or none".formatted(text));
      }
      return new WriteBudgetOption(new BytesConverter().convert(text), 0);
    }
  }
}
