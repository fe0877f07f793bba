package io.slabwise.cli.device;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.WriteStreamsText;
import io.slabwise.kvcache.recovery.Inspection;
import io.slabwise.kvcache.recovery.Inspection.DamagedPlace;
import io.slabwise.kvcache.recovery.Inspection.InspectedSlab;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.WriteStreams;
import java.io.PrintWriter;
import java.util.Locale;

/** An inspection for people. */
final class InspectionTextWriter {
  private InspectionTextWriter() {}

  static void write(Inspection found, PrintWriter out) {
    Geometry geometry = found.geometry();
    long writtenBytes = found.slabs().stream().mapToLong(InspectedSlab::writtenBytes).sum();
    row(out, "Device", "%s (%s)", found.name().replaceAll("\\p{Cc}", "?"), found.description());
    row(
        out,
        "Format",
        "version %d, a %s",
        found.formatVersion(),
        found.mode().name().toLowerCase(Locale.ROOT));
    row(
        out,
        "Geometry",
        "%s in %,d slabs of %s; pages of %s, write units of %s",
        ByteSizes.text(geometry.totalBytes()),
        geometry.slabCount(),
        ByteSizes.text(geometry.slabBytes()),
        ByteSizes.text(geometry.pageBytes()),
        ByteSizes.text(geometry.writeUnitBytes()));
    if (!found.writeStreams().equals(WriteStreams.NONE)) {
      row(out, "Streams", "%s", WriteStreamsText.of(found.writeStreams()));
    }
    row(
        out,
        "Slabs",
        "%,d of records, %,d of journal, %,d free, %,d bad",
        count(found, SlabUse.RECORDS),
        count(found, SlabUse.JOURNAL),
        count(found, SlabUse.FREE),
        count(found, SlabUse.BAD));
    row(out, "Last stop", "%s", lastStop(found));
    row(out, "Items", "%,d", found.items());
    row(
        out,
        "Live",
        "%s, %.1f%% of the device; %s is written",
        ByteSizes.text(found.liveBytes()),
        100.0 * (double) found.liveBytes() / (double) geometry.totalBytes(),
        ByteSizes.text(writtenBytes));
    row(out, "Checksums", "%,d records checked; %s", found.checkedRecords(), damage(found));
    found
        .damagedPlaces()
        .forEach(
            place ->
                row(
                    out,
                    "Damage",
                    "slab %d, offset %d: %s",
                    place.slab(),
                    place.offset(),
                    describe(place)));
    if (found.damagedPlaces().size() == Inspection.MAX_PLACES) {
      row(out, "Damage", "only the first %,d places are listed", Inspection.MAX_PLACES);
    }
    new SlabMapPrinter(geometry, found.slabs()).write(out);
  }

  private static String lastStop(Inspection found) {
    if (found.cleanStop()) {
      return "clean";
    }
    return found.hasStateFile()
        ? "not clean; the state file has the last changes"
        : "not clean, and no state file was found; the figures may lack the last changes";
  }

  private static String damage(Inspection found) {
    if (!found.isDamaged()) {
      return "no damage";
    }
    return "DAMAGED: %d of the records, %d of the metadata blocks%s"
        .formatted(
            found.damagedRecords(),
            found.damagedMetadata(),
            found.journalDamaged() ? ", and part of the journal is gone" : "");
  }

  private static String describe(DamagedPlace place) {
    String key = place.key() == null ? "whose key cannot be read" : "of the key " + place.key();
    return switch (place.kind()) {
      case ITEM -> "a lost item, " + key;
      case DEAD_RECORD -> "a record that was no longer needed, " + key;
      case METADATA -> "a label, header or summary, which the rest of its frame makes up for";
      case UNLISTED_RECORDS -> "records of unknown keys may be lost";
    };
  }

  private static long count(Inspection found, SlabUse use) {
    return found.slabs().stream().filter(slab -> slab.use() == use).count();
  }

  @SuppressWarnings("AnnotateFormatMethod")
  static void row(PrintWriter out, String heading, String format, Object... values) {
    out.printf("%-10s %s%n", heading, String.format(Locale.ROOT, format, values));
  }
}
