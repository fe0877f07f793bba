package io.slabwise.experiments.report;

import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/** Reports for a terminal. */
public final class TextReport {
  private static final int NOTE_COLUMNS = 100;

  private TextReport() {}

  public static void print(LabReport report, PrintWriter out) {
    out.println(report.title);
    for (ReportTable table : report.tables) {
      out.println();
      out.println(table.time().label(table.title()));
      print(table, out);
    }
    out.println();
    report.notes.forEach(note -> wrap(note, NOTE_COLUMNS).forEach(out::println));
    wrap("Settings: " + settings(report), NOTE_COLUMNS).forEach(out::println);
    out.println();
    out.flush();
  }

  /** Replaces the characters that would move a terminal's cursor or start a new line. */
  public static String printable(String text) {
    return text.replaceAll("[\\p{Cc}\\p{Cf}]", "?");
  }

  static String settings(LabReport report) {
    return report.settings.cells().entrySet().stream()
        .map(setting -> ReportTable.heading(setting.getKey()) + " " + setting.getValue())
        .collect(Collectors.joining("; "));
  }

  private static void print(ReportTable table, PrintWriter out) {
    var columns = new ArrayList<List<String>>();
    for (String column : table.columns()) {
      columns.add(layOut(table, column));
    }
    int height = columns.stream().mapToInt(List::size).max().orElse(0);
    for (List<String> column : columns) {
      column.addAll(
          0, Collections.nCopies(height - column.size(), " ".repeat(column.get(0).length())));
    }
    for (int line = 0; line < height; line++) {
      int at = line;
      out.println(
          columns.stream()
              .map(column -> column.get(at))
              .collect(Collectors.joining("  "))
              .stripTrailing());
    }
  }

  /** One column's lines, all of one width: its heading wrapped, a rule, and its cells. */
  private static List<String> layOut(ReportTable table, String column) {
    List<String> cells =
        table.rows().stream().map(row -> printable(ReportTable.shown(row, column))).toList();
    var lines = wrap(ReportTable.heading(column), Math.max(10, widest(cells)));
    int width = Math.max(widest(lines), widest(cells));
    lines.add("-".repeat(width));
    lines.addAll(cells);
    String pattern = (table.unitOf(column) == DisplayUnit.TEXT ? "%-" : "%") + width + "s";
    lines.replaceAll(pattern::formatted);
    return lines;
  }

  private static int widest(List<String> lines) {
    return lines.stream().mapToInt(String::length).max().orElse(0);
  }

  private static List<String> wrap(String text, int columns) {
    var lines = new ArrayList<String>();
    for (String word : printable(text).split(" ", -1)) {
      int last = lines.size() - 1;
      if (last >= 0 && lines.get(last).length() + 1 + word.length() <= columns) {
        lines.set(last, lines.get(last) + " " + word);
      } else {
        lines.add(word);
      }
    }
    return lines;
  }
}
