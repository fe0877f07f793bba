package io.slabwise.experiments.report;

import com.google.gson.GsonBuilder;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reports for programs: one object, {@code {"settings": {...}, "rows": [{...}]}}. */
public final class JsonReport {
  private JsonReport() {}

  /** With several reports, each one's settings stand under its name. */
  public static void print(List<LabReport> reports, PrintWriter out) {
    var settings = new LinkedHashMap<String, Object>();
    var rows = new ArrayList<Map<String, Object>>();
    for (LabReport report : reports) {
      if (reports.size() == 1) {
        settings.putAll(values(report.settings));
      } else {
        settings.put(report.name, values(report.settings));
      }
      for (ReportTable table : report.tables) {
        var origin =
            new ReportRow()
                .text("experiment", report.name)
                .text("table", table.name())
                .text("time", table.time().word());
        table.rows().forEach(row -> rows.add(values(new ReportRow().with(row).with(origin))));
      }
    }
    var document = new LinkedHashMap<String, Object>();
    document.put("settings", settings);
    document.put("rows", rows);
    out.println(new GsonBuilder().setPrettyPrinting().create().toJson(document));
    out.flush();
  }

  private static Map<String, Object> values(ReportRow row) {
    var values = new LinkedHashMap<String, Object>();
    row.cells().forEach((name, cell) -> values.put(name, cell.value()));
    return values;
  }
}
