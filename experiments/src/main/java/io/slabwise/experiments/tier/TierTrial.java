package io.slabwise.experiments.tier;

import io.slabwise.emulator.DriveSpec;
import io.slabwise.emulator.EmulatedSsd;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.testbed.ReusableRequest;
import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;

/** One look-aside client's run against one cache on emulated NAND, in simulated time. */
record TierTrial(double hitRatio, LatencyHistogram hitLatencies, EngineStats stats, long nanos) {
  private static final long REQUEST_NANOS = 100_000;
  private static final int CHANNELS = 4;
  private static final int PAGE_BYTES = 4096;
  private static final int SLAB_BYTES = 128 << 10;

  /** Fills only {@code filledShare} of the misses, chosen at random. */
  static TierTrial run(Settings settings, int[] keys, double filledShare, long seed) {
    int slabsPerChannel = (int) (settings.sizeBytes() / SLAB_BYTES / CHANNELS);
    var flash = new NandGeometry(CHANNELS, 1, slabsPerChannel, SLAB_BYTES / PAGE_BYTES, PAGE_BYTES);
    var nand = new Nand(flash, Backing.memory());
    Device ssd = EmulatedSsd.open(DriveSpec.of(flash, NandTiming.FAST), 0, nand);
    var loop = new VirtualLoop();
    var random = new SplittableRandom(seed);
    var latencies = new LatencyHistogram();
    try (Engine engine = Engines.open(settings, List.of(ssd), loop, seed);
        Session session = engine.openSession(loop)) {
      var lookup = new ReusableRequest(session, () -> {});
      lookup.keyBytes = Long.BYTES;
      long startNanos = loop.nanoTime();
      for (int request = 0; request < keys.length; request++) {
        loop.advance(Math.max(0, startNanos + request * REQUEST_NANOS - loop.nanoTime()));
        long sentNanos = loop.nanoTime();
        ByteBuffer.wrap(lookup.key).putLong(keys[request]);
        lookup.call(loop, CacheAccessKind.GET, ReusableRequest.NO_VALUE, 0);
        if (lookup.found()) {
          latencies.record(loop.nanoTime() - sentNanos);
        } else if (random.nextDouble() < filledShare) {
          lookup.call(loop, CacheAccessKind.SET, JsonValueGenerator.of(keys[request]), 0);
        }
      }
      return new TierTrial(
          (double) latencies.count() / keys.length,
          latencies,
          engine.stats(),
          loop.nanoTime() - startNanos);
    }
  }

  long writtenBytes() {
    return stats.get(Stat.FLASH_BYTES_WRITTEN);
  }

  ReportRow row() {
    return new ReportRow()
        .fraction("hit_ratio", hitRatio)
        .fraction("hits_from_dram", stats.get(Stat.DRAM_HITS) / (double) hitLatencies.count())
        .number("mean_hit_us", hitLatencies.meanMicros())
        .bytes("flash_bytes_written", writtenBytes())
        .count("items_held", stats.get(Stat.CURR_ITEMS));
  }
}
