package io.slabwise.cli.device;

import com.google.gson.FormattingStyle;
import com.google.gson.stream.JsonWriter;
import io.slabwise.kvcache.recovery.Inspection;
import io.slabwise.kvcache.recovery.Inspection.DamagedPlace;
import io.slabwise.kvcache.recovery.Inspection.InspectedSlab;
import io.slabwise.libssd.Geometry;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.Locale;

/** An inspection for programs: how the device was formatted, and one row of what it holds. */
final class InspectionJsonWriter {
  private InspectionJsonWriter() {}

  static void write(Inspection found, PrintWriter out) throws IOException {
    var json = new JsonWriter(out);
    json.setFormattingStyle(FormattingStyle.PRETTY);
    json.beginObject();
    writeSettings(found, json.name("settings"));
    writeContents(found, json.name("rows").beginArray());
    json.endArray().endObject();
    out.println();
  }

  private static void writeSettings(Inspection found, JsonWriter json) throws IOException {
    Geometry geometry = found.geometry();
    json.beginObject();
    json.name("device").value(found.name());
    json.name("description").value(found.description());
    json.name("format_version").value(found.formatVersion());
    json.name("mode").value(found.mode().name().toLowerCase(Locale.ROOT));
    json.name("size_bytes").value(geometry.totalBytes());
    json.name("slab_count").value(geometry.slabCount());
    json.name("slab_bytes").value(geometry.slabBytes());
    json.name("page_bytes").value(geometry.pageBytes());
    json.name("write_unit_bytes").value(geometry.writeUnitBytes());
    json.name("channels").value(geometry.channels());
    json.name("luns_per_channel").value(geometry.lunsPerChannel());
    json.name("write_streams").value(found.writeStreams().count());
    json.name("reclaim_unit_bytes").value(found.writeStreams().reclaimUnitBytes());
    json.endObject();
  }

  private static void writeContents(Inspection found, JsonWriter json) throws IOException {
    json.beginObject();
    json.name("clean_stop").value(found.cleanStop());
    json.name("has_state_file").value(found.hasStateFile());
    json.name("items").value(found.items());
    json.name("live_bytes").value(found.liveBytes());
    json.name("live_share")
        .value((double) found.liveBytes() / (double) found.geometry().totalBytes());
    json.name("checked_records").value(found.checkedRecords());
    json.name("damaged_records").value(found.damagedRecords());
    json.name("damaged_metadata").value(found.damagedMetadata());
    json.name("journal_damaged").value(found.journalDamaged());
    json.name("damaged_places").beginArray();
    for (DamagedPlace place : found.damagedPlaces()) {
      json.beginObject();
      json.name("slab").value(place.slab());
      json.name("offset").value(place.offset());
      json.name("kind").value(place.kind().name().toLowerCase(Locale.ROOT));
      json.name("key").value(place.key());
      json.endObject();
    }
    json.endArray();
    json.name("slabs").beginArray();
    for (int number = 0; number < found.slabs().size(); number++) {
      InspectedSlab slab = found.slabs().get(number);
      json.beginObject();
      json.name("slab").value(number);
      json.name("channel").value(found.geometry().channelOf(number));
      json.name("use").value(slab.use().name().toLowerCase(Locale.ROOT));
      json.name("written_bytes").value(slab.writtenBytes());
      json.name("live_bytes").value(slab.liveBytes());
      json.name("erases").value(slab.erases());
      json.endObject();
    }
    json.endArray().endObject();
  }
}
