package io.slabwise.experiments.report;

import java.util.List;

/** Reports as one page that runs no script and loads nothing. */
final class HtmlReport {
  private static final String HEAD =
      """
      <!DOCTYPE html>
      <html lang="en"><head><meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
      <title>slabwise lab</title>
      <style>
      body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff;
             max-width: 82rem; margin: 2rem auto; padding: 0 1rem }
      h2 { margin-top: 2.5rem; border-bottom: 1px solid #d0d7de }
      h2, p { overflow-wrap: anywhere }
      p { max-width: 58rem; margin: .4rem 0 }
      nav a { margin-right: 1rem }
      .table { overflow-x: auto; margin: 1.2rem 0 }
      table { border-collapse: collapse; font-variant-numeric: tabular-nums }
      caption { text-align: left; font-weight: 600; padding-bottom: .3rem }
      th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #d0d7de }
      th { vertical-align: bottom }
      td { white-space: nowrap }
      .text { text-align: left }
      .paper { color: #656d76; background: #f6f8fa }
      .settings { color: #656d76; font-size: 13px }
      svg { max-width: 100%; height: auto; vertical-align: top; margin: .5rem 0 }
      </style></head><body>
      <h1>slabwise lab</h1>
      """;

  private final StringBuilder html = new StringBuilder(HEAD);

  private HtmlReport() {}

  static String page(List<LabReport> reports) {
    var page = new HtmlReport();
    if (reports.size() > 1) {
      page.html.append("<nav>");
      reports.forEach(report -> page.element("a", " href=\"#" + report.name + "\"", report.name));
      page.html.append("</nav>\n");
    }
    reports.forEach(page::add);
    return page.html.append("</body></html>\n").toString();
  }

  /** Safe between tags and in quoted attributes, in HTML and in SVG. */
  static String escape(String text) {
    return TextReport.printable(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;")
        .replace("'", "&#39;");
  }

  private void add(LabReport report) {
    element("h2", " id=\"" + report.name + "\"", report.title);
    report.notes.forEach(note -> element("p", "", note));
    element("p", " class=\"settings\"", TextReport.settings(report));
    report.tables.forEach(this::add);
    report.charts.values().forEach(chart -> html.append(SvgChart.draw(chart)));
  }

  private void add(ReportTable table) {
    List<String> columns = table.columns();
    html.append("<div class=\"table\"><table>");
    element("caption", "", table.time().label(table.title()));
    html.append("<tr>");
    columns.forEach(column -> element("th", style(table, column), ReportTable.heading(column)));
    for (ReportRow row : table.rows()) {
      html.append("</tr><tr>");
      columns.forEach(
          column -> element("td", style(table, column), ReportTable.shown(row, column)));
    }
    html.append("</tr></table></div>\n");
  }

  private static String style(ReportTable table, String column) {
    if (column.startsWith("paper_")) {
      return " class=\"paper\"";
    }
    return table.unitOf(column) == DisplayUnit.TEXT ? " class=\"text\"" : "";
  }

  private void element(String tag, String attributes, String text) {
    html.append("<%s%s>%s</%s>\n".formatted(tag, attributes, escape(text), tag));
  }
}
