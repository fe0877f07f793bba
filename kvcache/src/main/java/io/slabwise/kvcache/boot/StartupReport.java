package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.WriteStreamsText;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.WriteStreams;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** Words the lines of the start-up log. */
final class StartupReport {
  private StartupReport() {}

  static List<String> of(
      Settings settings,
      MemoryPlan plan,
      List<Drive> drives,
      List<String> recoveryReport,
      EngineStats stats) {
    var lines = new ArrayList<>(recoveryReport);
    for (Drive drive : drives) {
      Geometry geometry = plan.geometries().get(drive.index());
      lines.add(
          "Device %s (%s): %s in %d slabs of %s"
              .formatted(
                  drive.device().name(),
                  drive.device().description(),
                  ByteSizes.text(geometry.totalBytes()),
                  geometry.slabCount(),
                  ByteSizes.text(geometry.slabBytes())));
      if (!drive.writeStreams().equals(WriteStreams.NONE)) {
        lines.add(
            "Write streams (FDP) of %s: %s"
                .formatted(
                    drive.device().name(),
                    streamsInUse(drive.writeStreams(), plan.write().streams())));
      }
    }
    lines.add(
        String.format(
            Locale.ROOT,
            "Memory %s: %s for buffers, the rest for the DRAM tier and an index of up to %s (%,d items)",
            ByteSizes.text(settings.memoryBytes()),
            ByteSizes.text(plan.buffersBytes()),
            ByteSizes.text((long) plan.shard().indexBytes() << plan.shard().shardBits()),
            stats.get(Stat.INDEX_CAPACITY)));
    if (stats.get(Stat.RECOVERED_ITEMS) > 0) {
      lines.add(
          String.format(
              Locale.ROOT,
              "Recovered %,d items in %d ms, reading %s",
              stats.get(Stat.RECOVERED_ITEMS),
              stats.get(Stat.RECOVERY_MILLIS),
              ByteSizes.text(stats.get(Stat.RECOVERY_BYTES_READ))));
    }
    return List.copyOf(lines);
  }

  private static String streamsInUse(WriteStreams offered, StreamLayout layout) {
    if (offered.count() == 0) {
      return WriteStreamsText.of(offered);
    }
    int used = layout.handlesUsed(offered.count());
    return "%s; %d in use, %s the journal and %d streams of items"
        .formatted(
            WriteStreamsText.of(offered),
            used,
            used > layout.count() ? "one each for" : "shared by",
            layout.count());
  }
}
