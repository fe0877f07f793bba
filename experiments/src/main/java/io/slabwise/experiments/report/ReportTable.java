package io.slabwise.experiments.report;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * Rows under a title. A row may lack a column, as where the paper gives no figure.
 *
 * @param name a word for its file and its rows in JSON
 */
public record ReportTable(String name, String title, ClockKind time, List<ReportRow> rows) {
  public void add(ReportRow row) {
    rows.add(row);
  }

  /** The columns of all rows. One that only some rows have goes after its neighbour in those. */
  List<String> columns() {
    var columns = new ArrayList<String>();
    for (ReportRow row : rows) {
      int next = 0;
      for (String column : row.cells().keySet()) {
        if (!columns.contains(column)) {
          columns.add(next, column);
        }
        next = columns.indexOf(column) + 1;
      }
    }
    return columns;
  }

  DisplayUnit unitOf(String column) {
    return rows.stream()
        .map(row -> row.cells().get(column))
        .filter(Objects::nonNull)
        .findFirst()
        .orElseThrow()
        .unit();
  }

  static String heading(String column) {
    return column.replace('_', ' ');
  }

  static String shown(ReportRow row, String column) {
    return Objects.toString(row.cells().get(column), "-");
  }
}
