package io.slabwise.cli.device;

import static io.slabwise.cli.device.InspectionTextWriter.row;

import com.google.gson.FormattingStyle;
import com.google.gson.stream.JsonWriter;
import io.slabwise.kvcache.boot.SalvageReport;
import io.slabwise.kvcache.format.ByteSizes;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;

/** What a salvage came to, for people or for programs. */
final class SalvageReportWriter {
  private SalvageReportWriter() {}

  static void writeText(SalvageReport report, PrintWriter out) {
    row(
        out,
        "New file",
        "%s, a %s of %s",
        printable(report.file()),
        modeOf(report),
        ByteSizes.text(report.sizeBytes()));
    row(
        out,
        "Journal",
        "%s",
        report.journalIsWhole() ? "whole" : "part of it is gone, or nothing shows where it ended");
    row(out, "Certain", "%,d items", report.certainItems());
    row(
        out,
        "In doubt",
        "%,d items may be stale, having been deleted or overwritten since; their keys are in %s",
        report.maybeStaleItems(),
        printable(report.staleKeysFile()));
    String more =
        report.uncountedBytes() == 0
            ? ""
            : ", and any that were in another " + ByteSizes.text(report.uncountedBytes());
    row(out, "Lost", "%,d items%s", report.lostItems(), more);
    if (report.unknownSlabs() > 0) {
      row(
          out,
          "Unknown",
          "%,d slabs were never used, or are lost with all their items",
          report.unknownSlabs());
    }
    if (report.missingDevices() > 0) {
      row(
          out,
          "Missing",
          "all items of %d more devices; name those with --device",
          report.missingDevices());
    }
  }

  static void writeJson(SalvageReport report, List<Path> devices, PrintWriter out)
      throws IOException {
    var json = new JsonWriter(out);
    json.setFormattingStyle(FormattingStyle.PRETTY);
    json.beginObject().name("settings").beginObject();
    json.name("devices").beginArray();
    for (Path device : devices) {
      json.value(device.toString());
    }
    json.endArray();
    json.name("new_file").value(report.file().toString());
    json.name("stale_keys_file").value(report.staleKeysFile().toString());
    json.name("mode").value(modeOf(report));
    json.name("size_bytes").value(report.sizeBytes());
    json.endObject().name("rows").beginArray().beginObject();
    json.name("journal_whole").value(report.journalIsWhole());
    json.name("certain_items").value(report.certainItems());
    json.name("maybe_stale_items").value(report.maybeStaleItems());
    json.name("lost_items").value(report.lostItems());
    json.name("uncounted_lost_bytes").value(report.uncountedBytes());
    json.name("unknown_slabs").value(report.unknownSlabs());
    json.name("missing_devices").value(report.missingDevices());
    json.endObject().endArray().endObject();
    out.println();
  }

  private static String modeOf(SalvageReport report) {
    return report.mode().name().toLowerCase(Locale.ROOT);
  }

  private static String printable(Path path) {
    return path.toString().replaceAll("\\p{Cc}", "?");
  }
}
