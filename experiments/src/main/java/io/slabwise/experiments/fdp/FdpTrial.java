package io.slabwise.experiments.fdp;

import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.ftl.ConventionalSsdDevice;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.testbed.BackingChooser;
import io.slabwise.experiments.testbed.ReusableRequest;
import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.ValueGenerator;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.List;

/** One look-aside client and one cache that takes all of an emulated SSD, in simulated time. */
final class FdpTrial implements AutoCloseable {
  static final int MAX_VALUE_BYTES = 8 << 10;

  private static final long REQUEST_NANOS = 100_000;

  /** What happened while the engine wrote as much as the drive holds. */
  record Filling(long requests, long hits, long setBytes, long hostBytes, long copiedBytes) {
    double driveAmplification() {
      return 1 + (double) copiedBytes / (double) hostBytes;
    }

    double hitRatio() {
      return (double) hits / (double) requests;
    }

    Filling plus(Filling other) {
      return new Filling(
          requests + other.requests,
          hits + other.hits,
          setBytes + other.setBytes,
          hostBytes + other.hostBytes,
          copiedBytes + other.copiedBytes);
    }

    ReportRow row() {
      return new ReportRow()
          .number("drive_write_amplification", driveAmplification())
          .number("write_amplification", (double) hostBytes / (double) setBytes)
          .number("both", (double) (hostBytes + copiedBytes) / (double) setBytes)
          .fraction("hit_ratio", hitRatio());
    }
  }

  private final VirtualLoop loop = new VirtualLoop();
  private final ValueGenerator values = new ValueGenerator(MAX_VALUE_BYTES);
  private final KeyPopularity keys;
  private final ValueSizes sizes;
  private final ConventionalSsd ssd;
  private final Geometry slabs;
  private final Backing backing;
  private final Engine engine;
  private final Session session;

  /** A slab is as large as one of the drive's blocks. */
  FdpTrial(SsdSpec drive, Settings settings, KeyPopularity keys, ValueSizes sizes, long seed) {
    this.keys = keys;
    this.sizes = sizes;
    ssd = new ConventionalSsd(drive, loop);
    int count = drive.userPages() / drive.geometry().pagesPerBlock();
    int pageBytes = drive.geometry().pageBytes();
    slabs =
        new Geometry(
            count, drive.geometry().blockBytes(), pageBytes, pageBytes, 1, 1, count, false);
    backing = BackingChooser.forBytes(slabs.totalBytes());
    var device = new ConventionalSsdDevice(ssd, slabs, backing, true);
    engine = Engines.open(settings, List.of(device), loop, seed);
    session = engine.openSession(loop);
  }

  Filling fillOnce() {
    long setBefore = engine.stats().get(Stat.BYTES_STORED);
    long hostBefore = engine.stats().get(Stat.FLASH_BYTES_WRITTEN);
    long copiedBefore = ssd.copiedPages();
    var lookup = new ReusableRequest(session, () -> {});
    lookup.keyBytes = Long.BYTES;
    long requests = 0;
    long hits = 0;
    long hostBytes = 0;
    while (hostBytes < slabs.totalBytes()) {
      for (int i = 0; i < 1000; i++, requests++) {
        hits += lookUp(lookup, keys.nextKey()) ? 1 : 0;
      }
      hostBytes = engine.stats().get(Stat.FLASH_BYTES_WRITTEN) - hostBefore;
    }
    return new Filling(
        requests,
        hits,
        engine.stats().get(Stat.BYTES_STORED) - setBefore,
        hostBytes,
        (ssd.copiedPages() - copiedBefore) * slabs.pageBytes());
  }

  @Override
  public void close() {
    session.close();
    engine.close();
    backing.close();
  }

  private boolean lookUp(ReusableRequest lookup, long key) {
    loop.advance(REQUEST_NANOS);
    ByteBuffer.wrap(lookup.key).putLong(key);
    lookup.call(loop, CacheAccessKind.GET, ReusableRequest.NO_VALUE, 0);
    boolean isHit = lookup.found();
    if (!isHit) {
      lookup.call(loop, CacheAccessKind.SET, values.of(key, sizes.bytesOf(key)), 0);
    }
    return isHit;
  }
}
