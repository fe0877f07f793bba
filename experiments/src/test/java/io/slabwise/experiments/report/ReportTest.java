package io.slabwise.experiments.report;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReportTest {
  private static final String ODD_NAME = "=1+<script>\"&,";

  private final LabReport report = new LabReport("demo", ODD_NAME, ClockKind.REAL);

  @BeforeEach
  void fillTheReport() {
    report.settings.text("trace", ODD_NAME);
    report.note(ODD_NAME);
    ReportTable table = report.table("rows", "Rows", ClockKind.SIMULATED);
    table.add(
        new ReportRow()
            .text("name", ODD_NAME)
            .fraction("hit_ratio", 0.25)
            .bytes("size_bytes", 1536));
    table.add(
        new ReportRow().text("name", "b").fraction("hit_ratio", Double.NaN).count("erases", 1234));
    report
        .chart(
            "curve",
            ODD_NAME,
            new Chart.Axis("size", DisplayUnit.BYTES, true),
            new Chart.Axis("y", DisplayUnit.NUMBER))
        .point(ODD_NAME, 64, 0);
    report
        .chart(
            "bars",
            "Bars",
            new Chart.Axis("x", DisplayUnit.TEXT),
            new Chart.Axis("y", DisplayUnit.COUNT))
        .bar("ours", ODD_NAME, 3);
  }

  @Test
  void namesStayTextInEveryFile(@TempDir Path folder) throws Exception {
    String page = Files.readString(new ReportFolder(folder).write(List.of(report)));

    assertThat(page)
        .contains("=1+&lt;script&gt;&quot;&amp;,")
        .doesNotContain("<script", "NaN", "Infinity");
    assertThat(Files.readAllLines(folder.resolve("demo-rows.csv")))
        .containsExactly(
            "name,erases,hit_ratio,size_bytes", "\"'=1+<script>\"\"&,\",,0.25,1536", "b,1234,,");
    for (String chart : List.of("demo-curve-chart.svg", "demo-bars-chart.svg")) {
      var svg =
          DocumentBuilderFactory.newInstance()
              .newDocumentBuilder()
              .parse(folder.resolve(chart).toFile());
      assertThat(svg.getDocumentElement().getTextContent()).contains(ODD_NAME, "(real time)");
    }
  }

  @Test
  void peopleGetUnitsAndProgramsBareNumbers() {
    var text = new StringWriter();
    var json = new StringWriter();
    TextReport.print(report, new PrintWriter(text));
    JsonReport.print(List.of(report), new PrintWriter(json));

    assertThat(text.toString()).contains("Rows (simulated time)", "25.0%", "1.5 KiB", "1,234");
    var document = JsonParser.parseString(json.toString()).getAsJsonObject();
    assertThat(document.keySet()).containsExactly("settings", "rows");
    var row = document.getAsJsonArray("rows").get(0).getAsJsonObject();
    assertThat(row.get("hit_ratio").getAsDouble()).isEqualTo(0.25);
    assertThat(row.get("name").getAsString()).isEqualTo(ODD_NAME);
  }
}
