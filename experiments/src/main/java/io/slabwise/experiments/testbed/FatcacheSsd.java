package io.slabwise.experiments.testbed;

import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.ftl.ConventionalSsdDevice;
import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.StaticProvisioning;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import java.util.stream.LongStream;

/**
 * The conventional SSD under Fatcache. The static reserve is hidden in the drive or, with TRIM,
 * kept by the cache. Either way Fatcache can fill three quarters of the open-channel drive's size,
 * and whatever else its drive needs comes on top.
 */
final class FatcacheSsd {
  private static final double RESERVE_SHARE = 0.25;

  /** The real Fatcache keeps no slabs free, but without some our engine would pad its writes. */
  private static final double ENGINE_FREE_SHARE = 0.05;

  private static final double SPARE_BESIDE_TRIM = 0.07;
  private static final long CACHE_BYTES = 2 * ExperimentScale.GIB;

  final ConventionalSsd ssd;

  private final Geometry slabs;
  private final boolean trims;

  /** The drive starts used and trimmed, so that its first writes cost erases as later ones do. */
  FatcacheSsd(NandGeometry flash, ExperimentScale scale, boolean trims, IoLoop firmwareLoop) {
    this.trims = trims;
    int slabCount = (int) Math.ceil(flash.blocks() * (1 - RESERVE_SHARE) / (1 - freeShare()));
    // Told of one channel, the engine would write and clean one slab at a time, and fall behind.
    slabs =
        new Geometry(
            slabCount,
            flash.blockBytes(),
            4096,
            flash.pageBytes(),
            flash.channels(),
            flash.lunsPerChannel(),
            slabCount,
            false);
    int pages = slabCount * flash.pagesPerBlock();
    int cachePages = (int) (scale.of(CACHE_BYTES) / flash.pageBytes());
    double spare =
        Math.max(trims ? SPARE_BESIDE_TRIM : RESERVE_SHARE, (flash.luns() + 2.0) / slabCount);
    ssd =
        new ConventionalSsd(
            SsdSpec.of(flash, scale.timing(), pages, spare, FtlVictimPolicy.GREEDY, cachePages),
            firmwareLoop);
    ssd.age(LongStream.range(0, 2L * pages).map(write -> write % pages));
    ssd.trim(0, slabs.totalBytes());
  }

  Device open(Backing backing, boolean stallsOnFlush) {
    return stallsOnFlush
        ? new StallOnFlushDevice(ssd, slabs, backing)
        : new ConventionalSsdDevice(ssd, slabs, backing, trims);
  }

  Provisioning provisioning() {
    return new StaticProvisioning(freeShare(), 0);
  }

  private double freeShare() {
    return trims ? RESERVE_SHARE : ENGINE_FREE_SHARE;
  }
}
