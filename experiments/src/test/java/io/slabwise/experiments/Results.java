package io.slabwise.experiments;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.slabwise.experiments.report.JsonReport;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ProgressBar;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.Writer;
import java.util.List;

/** Runs experiments quietly, and reads their reports as a user's program would. */
public final class Results {
  private Results() {}

  public static LabOptions run(long seed, double scale) {
    return new LabOptions(
        seed, scale, new ProgressBar(new PrintWriter(Writer.nullWriter()), false));
  }

  public static List<JsonObject> rows(LabReport report) {
    var json = new StringWriter();
    JsonReport.print(List.of(report), new PrintWriter(json));
    return JsonParser.parseString(json.toString())
        .getAsJsonObject()
        .getAsJsonArray("rows")
        .asList()
        .stream()
        .map(JsonElement::getAsJsonObject)
        .toList();
  }

  /** One figure of the first row that has a scheme. */
  public static double figure(List<JsonObject> rows, String scheme, String name) {
    return rows.stream()
        .filter(row -> row.get("scheme").getAsString().equals(scheme))
        .findFirst()
        .orElseThrow()
        .get(name)
        .getAsDouble();
  }
}
