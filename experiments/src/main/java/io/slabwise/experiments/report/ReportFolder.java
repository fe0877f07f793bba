package io.slabwise.experiments.report;

import io.slabwise.experiments.report.Chart.ChartPoint;
import io.slabwise.experiments.report.ReportRow.ReportCell;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVPrinter;
import org.jspecify.annotations.Nullable;

/** A folder with a CSV file for each table, a CSV and an SVG file for each chart, and one page. */
public final class ReportFolder {
  private final Path folder;

  /** Makes the folder at once, so that a bad name does not cost a whole run. */
  public ReportFolder(Path folder) throws IOException {
    this.folder = folder;
    try {
      Files.delete(Files.createTempFile(Files.createDirectories(folder), "probe", null));
    } catch (IOException e) {
      throw new IOException(
          "cannot write in "
              + TextReport.printable(folder.toString())
              + "; give --out a folder of your own",
          e);
    }
  }

  /** Returns the page. */
  public Path write(List<LabReport> reports) throws IOException {
    for (LabReport report : reports) {
      for (ReportTable table : report.tables) {
        writeCsv(file(report, table.name() + ".csv"), table.columns(), table.rows());
      }
      for (Chart chart : report.charts.values()) {
        Files.writeString(file(report, chart.name + "-chart.svg"), SvgChart.draw(chart));
        writeCsv(
            file(report, chart.name + "-chart.csv"),
            List.of("series", chart.across.label(), chart.measured.label()),
            points(chart));
      }
    }
    return Files.writeString(folder.resolve("report.html"), HtmlReport.page(reports));
  }

  private Path file(LabReport report, String name) {
    return folder.resolve(report.name + "-" + name);
  }

  private static List<ReportRow> points(Chart chart) {
    var rows = new ArrayList<ReportRow>();
    chart.series.forEach(
        (name, points) -> {
          for (ChartPoint point : points) {
            var row =
                new ReportRow().text("series", name).number(chart.measured.label(), point.y());
            rows.add(
                chart.labels.isEmpty()
                    ? row.number(chart.across.label(), point.x())
                    : row.text(chart.across.label(), chart.labels.get((int) point.x())));
          }
        });
    return rows;
  }

  private static void writeCsv(Path file, List<String> columns, List<ReportRow> rows)
      throws IOException {
    try (var csv = new CSVPrinter(Files.newBufferedWriter(file), CSVFormat.RFC4180)) {
      csv.printRecord(columns);
      for (ReportRow row : rows) {
        csv.printRecord(columns.stream().map(column -> field(row.cells().get(column))));
      }
    }
  }

  /** A spreadsheet would run text that starts like a formula; an apostrophe keeps it text. */
  private static String field(@Nullable ReportCell cell) {
    if (cell == null) {
      return "";
    }
    String text = cell.value().toString();
    return cell.unit() == DisplayUnit.TEXT && text.matches("(?s)\\s*[=+\\-@].*")
        ? "'" + text
        : text;
  }
}
