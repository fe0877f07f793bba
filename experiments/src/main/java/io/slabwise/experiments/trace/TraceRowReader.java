package io.slabwise.experiments.trace;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;

/**
 * The rows of a delimited text trace, with fields found by name. It works out the separator, skips
 * titles, blank rows and repeated headers, and refuses what it would have to guess at.
 */
final class TraceRowReader {
  private static final List<Character> SEPARATORS = List.of(',', ';', '\t', '|', ' ');
  private static final int MAX_TITLE_LINES = 50;
  private static final Pattern WHOLE = Pattern.compile("\\+?(\\d{1,18})([.,](0|00|0000+))?");
  private static final Pattern SCIENTIFIC = Pattern.compile("\\d(\\.\\d+)?[eE][+-]?\\d{1,2}");
  private static final Pattern DECIMAL = Pattern.compile("\\+?(\\d{1,18})(?:[.,](\\d+))?");

  private final TraceLineReader lines;
  private final List<String> fields = new ArrayList<>();
  private List<String> header = List.of();
  private char separator;
  private boolean firstRowWaits;

  TraceRowReader(TraceFile file, TraceColumns columns) {
    lines = new TraceLineReader(file);
    int titles = 0;
    for (String line = lines.next();
        line != null && titles < MAX_TITLE_LINES;
        line = lines.next()) {
      if (startsTable(line, columns)) {
        return;
      }
      titles += line.isBlank() ? 0 : 1;
    }
    String wanted =
        columns.order().isEmpty()
            ? "header that names " + String.join(", ", columns.required())
            : "row of " + String.join(", ", columns.order());
    throw file.error(
        titles == 0
            ? "it is empty; give a trace with requests"
            : "line 1 onwards: found no " + wanted + "; check --format and --columns");
  }

  /** Where a column is, or -1. */
  int column(String name) {
    List<String> names = header.stream().map(TraceColumns::normal).toList();
    int column = names.indexOf(TraceColumns.normal(name));
    if (column != names.lastIndexOf(TraceColumns.normal(name))) {
      throw lines.error("two columns are called " + name + "; rename one");
    }
    return column;
  }

  /** Moves to the next row, if there is one. */
  boolean next() {
    while (firstRowWaits || readRow()) {
      firstRowWaits = false;
      if (!isBlank() && !fields.equals(header)) {
        checkWidth();
        return true;
      }
    }
    return false;
  }

  String text(int column) {
    if (isEmpty(column)) {
      throw lines.error(header.get(column) + " is empty; fill it in or remove the line");
    }
    return fields.get(column);
  }

  boolean isEmpty(int column) {
    return column < 0 || fields.get(column).isEmpty();
  }

  /** A whole number from 0 to max. "1.000" is refused: it could be one or a thousand. */
  long whole(int column, long max) {
    Matcher number = WHOLE.matcher(digits(column));
    long value = number.matches() ? Long.parseLong(number.group(1)) : -1;
    if (value < 0 || value > max) {
      throw bad(column, "a whole number in plain digits, at most " + max);
    }
    return value;
  }

  /** A time in some unit, perhaps with a fraction, as nanoseconds from any origin. */
  long nanos(int column, long unitNanos) {
    Matcher number = DECIMAL.matcher(digits(column));
    if (!number.matches()) {
      throw bad(column, "a time in plain digits");
    }
    double fraction = number.group(2) == null ? 0 : Double.parseDouble("0." + number.group(2));
    return Long.parseLong(number.group(1)) * unitNanos + Math.round(fraction * (double) unitNanos);
  }

  ConfigException bad(int column, String expected) {
    String field = fields.get(column);
    String shown = field.length() > 40 ? field.substring(0, 40) + "..." : field;
    return lines.error(
        "%s is \"%s\"; it must be %s".formatted(header.get(column), shown, expected));
  }

  /** Spreadsheets write large numbers with an exponent. */
  private String digits(int column) {
    String text = text(column);
    return SCIENTIFIC.matcher(text).matches()
        ? new BigDecimal(text).stripTrailingZeros().toPlainString()
        : text;
  }

  private boolean startsTable(String line, TraceColumns columns) {
    char best = 0;
    int mostFields = 0;
    for (char candidate : SEPARATORS) {
      separator = candidate;
      // Spaces separate only where nothing else does: titles have them too.
      boolean isProse = candidate == ' ' && (best != 0 || line.matches(".*[,;|:#].*"));
      if (!isProse
          && split(line)
          && fields.size() > mostFields
          && (columns.areNamedBy(fields) || columns.couldBeFilledBy(fields))) {
        best = candidate;
        mostFields = fields.size();
      }
    }
    if (best == 0) {
      return false;
    }
    separator = best;
    split(line);
    firstRowWaits = !columns.areNamedBy(fields);
    header = firstRowWaits ? columns.order() : List.copyOf(fields);
    return true;
  }

  private boolean readRow() {
    String row = lines.next();
    long firstLine = lines.number();
    while (row != null && !split(row)) {
      // A quoted field may hold line ends.
      String more = lines.next();
      if (more == null || row.length() > TraceLineReader.MAX_LINE_BYTES) {
        throw lines.error(
            "the quotes from line " + firstLine + " do not enclose a field; mend them");
      }
      row = row + "\n" + more;
    }
    return row != null;
  }

  /** Returns whether the line's quotes were in order. */
  private boolean split(String line) {
    fields.clear();
    if (separator == ' ') {
      Collections.addAll(fields, TraceLineReader.trim(line).split("\\s+", -1));
    } else if (line.indexOf('"') < 0) {
      for (int start = 0, end; start <= line.length(); start = end + 1) {
        end = line.indexOf(separator, start);
        end = end < 0 ? line.length() : end;
        fields.add(TraceLineReader.trim(line.substring(start, end)));
      }
    } else {
      var format =
          CSVFormat.DEFAULT
              .builder()
              .setDelimiter(separator)
              .setIgnoreSurroundingSpaces(true)
              .get();
      try (var parser = CSVParser.parse(line, format)) {
        parser.iterator().next().forEach(field -> fields.add(TraceLineReader.trim(field)));
      } catch (IOException | UncheckedIOException e) {
        return false;
      }
    }
    return true;
  }

  private boolean isBlank() {
    return width(fields) == 0;
  }

  private void checkWidth() {
    if (fields.size() < width(header) || width(fields) > header.size()) {
      throw lines.error(
          "it has %d fields instead of %d; %s"
              .formatted(
                  fields.size(),
                  width(header),
                  lines.ended()
                      ? "the file seems cut, so fetch it again or remove the line"
                      : "mend or remove the line"));
    }
  }

  /** Not counting empty fields at the end, which spreadsheets add. */
  private static int width(List<String> fields) {
    int width = fields.size();
    while (width > 0 && fields.get(width - 1).isEmpty()) {
      width--;
    }
    return width;
  }
}
