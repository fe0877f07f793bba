package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.gc.Cleaner;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.libssd.Geometry;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** Gathers the engine's figures, from any thread. The background's may be a moment old. */
record Figures(Workshop shop, Cleaner cleaner) {
  EngineStats stats() {
    var stats = new EngineStats();
    shop.flash().counters().addTo(stats);
    shop.shards().forEachLocked(shard -> shard.addTo(stats));
    int wearMax = 0;
    long wearTotal = 0;
    for (Drive drive : shop.flash().drives()) {
      stats.add(Stat.FREE_SLABS, drive.freeSlabs());
      for (Slab slab : drive.slabs()) {
        int erases = slab.state() == Slab.State.BAD ? 0 : slab.erases;
        wearMax = Math.max(wearMax, erases);
        wearTotal += erases;
      }
    }
    int usableSlabs = shop.pool().usableSlabs();
    int reserveSlabs = shop.pool().reserveSlabs();
    stats.add(Stat.WEAR_MAX, wearMax);
    stats.add(Stat.WEAR_TOTAL, wearTotal);
    stats.add(Stat.TOTAL_SLABS, usableSlabs);
    stats.add(Stat.BAD_SLABS, shop.flash().slabs().size() - usableSlabs);
    stats.add(Stat.LIMIT_MAXBYTES, usableSlabs * shop.flash().slabBytes());
    stats.add(Stat.LOW_WATERMARK, reserveSlabs + cleaner.watermarks().lowSlabs());
    stats.add(Stat.HIGH_WATERMARK, reserveSlabs + cleaner.watermarks().highSlabs());
    return stats;
  }

  List<String> describe(Settings settings, Plan plan, List<String> recoveryReport) {
    var lines = new ArrayList<>(recoveryReport);
    for (Drive drive : shop.flash().drives()) {
      Geometry geometry = drive.geometry();
      lines.add(
          "Device %s (%s): %s in %d slabs of %s"
              .formatted(
                  drive.device().name(),
                  drive.device().description(),
                  ByteSizes.text(geometry.totalBytes()),
                  geometry.slabCount(),
                  ByteSizes.text(geometry.slabBytes())));
    }
    EngineStats stats = stats();
    int shardBits = plan.shard.shardBits();
    lines.add(
        String.format(
            Locale.ROOT,
            "Memory %s: %s for buffers, the rest for the DRAM tier and an index of up to %s (%,d items)",
            ByteSizes.text(settings.memoryBytes()),
            ByteSizes.text(plan.buffersBytes),
            ByteSizes.text((long) plan.shard.indexBytes() << shardBits),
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
}
