package io.slabwise.experiments.report;

import java.util.LinkedHashMap;
import java.util.Map;

/** Named figures in order. The names are the keys in JSON and the headings everywhere else. */
public final class ReportRow {
  record ReportCell(DisplayUnit unit, Object value) {
    @Override
    public String toString() {
      return unit.format(value);
    }
  }

  private final Map<String, ReportCell> cells = new LinkedHashMap<>();

  public ReportRow text(String name, String value) {
    return put(name, DisplayUnit.TEXT, value);
  }

  public ReportRow count(String name, long value) {
    return put(name, DisplayUnit.COUNT, value);
  }

  public ReportRow bytes(String name, long value) {
    return put(name, DisplayUnit.BYTES, value);
  }

  /** Left out if it is not finite, as a share of nothing is. */
  public ReportRow fraction(String name, double value) {
    return Double.isFinite(value) ? put(name, DisplayUnit.FRACTION, value) : this;
  }

  /** Left out if it is not finite. */
  public ReportRow number(String name, double value) {
    return Double.isFinite(value) ? put(name, DisplayUnit.NUMBER, value) : this;
  }

  public ReportRow with(ReportRow other) {
    cells.putAll(other.cells);
    return this;
  }

  Map<String, ReportCell> cells() {
    return cells;
  }

  private ReportRow put(String name, DisplayUnit unit, Object value) {
    cells.put(name, new ReportCell(unit, value));
    return this;
  }
}
