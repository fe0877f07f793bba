package io.slabwise.experiments.report;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** One experiment's results, which it adds as it goes. */
public final class LabReport {
  final String name;
  final String title;
  final List<String> notes = new ArrayList<>();
  final List<ReportTable> tables = new ArrayList<>();
  final Map<String, Chart> charts = new LinkedHashMap<>();
  public final ReportRow settings = new ReportRow();
  private final ClockKind time;

  /**
   * An empty report.
   *
   * @param name its command, which also starts the names of its files
   * @param time the clock of its charts and, unless one names its own, of its tables
   */
  public LabReport(String name, String title, ClockKind time) {
    this.name = name;
    this.title = title;
    this.time = time;
  }

  /** Says what was scaled or assumed, in a sentence or two. */
  public void note(String note) {
    notes.add(note);
  }

  /** Adds an empty table. */
  public ReportTable table(String name, String title) {
    return table(name, title, time);
  }

  public ReportTable table(String name, String title, ClockKind time) {
    var table = new ReportTable(name, title, time, new ArrayList<>());
    tables.add(table);
    return table;
  }

  /** The chart of this name, which is added if it is new. */
  public Chart chart(String name, String title, Chart.Axis across, Chart.Axis measured) {
    return charts.computeIfAbsent(name, key -> new Chart(key, time.label(title), across, measured));
  }
}
