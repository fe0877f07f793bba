package io.slabwise.experiments.replay;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.ftl.ConventionalSsdDevice;
import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.testbed.BackingChooser;
import io.slabwise.experiments.testbed.ExperimentScale;
import io.slabwise.experiments.testbed.ReusableRequest;
import io.slabwise.experiments.trace.CacheAccess;
import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.experiments.trace.TraceClock;
import io.slabwise.experiments.workload.ValueGenerator;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.VirtualLoop;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.commons.codec.digest.DigestUtils;

/**
 * One look-aside client that plays a trace to one engine in simulated time. The engine has the
 * slabs that a file of its size would have, on an emulated SSD.
 */
final class CacheTraceReplayer implements AutoCloseable {
  private static final NandGeometry SSD_LIKE = new NandGeometry(8, 2, 1, 128, 16 << 10);
  private static final double SSD_SPARE = 0.1;
  private static final int SSD_CACHE_PAGES = 1024;

  private final VirtualLoop loop = new VirtualLoop();
  private final Backing backing;
  private final Engine engine;
  private final Session session;
  private final ReusableRequest operation;
  private final ValueGenerator values;
  private final TraceClock clock;
  private final long startNanos;
  private long requests;
  private long gets;
  private long misses;
  private long getBytes;
  private long missedBytes;
  private long refused;

  CacheTraceReplayer(Settings settings, long seed) {
    long slabBytes = Engines.slabBytes(settings);
    int slabs = (int) Math.min(settings.sizeBytes() / slabBytes, Integer.MAX_VALUE);
    int pages =
        (int)
            Math.min(
                Math.max(settings.sizeBytes(), ExperimentScale.GIB) / SSD_LIKE.pageBytes() + 1,
                Integer.MAX_VALUE);
    var ssd =
        new ConventionalSsd(
            SsdSpec.of(
                SSD_LIKE,
                NandTiming.FAST,
                pages,
                SSD_SPARE,
                FtlVictimPolicy.GREEDY,
                SSD_CACHE_PAGES),
            loop);
    backing = BackingChooser.forBytes(settings.sizeBytes());
    var file = new Geometry(slabs, slabBytes, 512, 4096, 1, 1, slabs, false);
    engine =
        Engines.open(
            settings, List.of(new ConventionalSsdDevice(ssd, file, backing, true)), loop, seed);
    session = engine.openSession(loop);
    operation = new ReusableRequest(session, () -> {});
    values = new ValueGenerator(settings.maxItemBytes());
    startNanos = loop.nanoTime();
    clock = new TraceClock(startNanos);
  }

  void play(CacheAccess access, int valueBytes, long atNanos) {
    loop.advance(Math.max(0, clock.nanosOf(atNanos) - loop.nanoTime()));
    requests++;
    byte[] key = fitted(access.key().getBytes(UTF_8));
    System.arraycopy(key, 0, operation.key, 0, key.length);
    operation.keyBytes = key.length;
    if (access.kind() != CacheAccessKind.GET && access.kind() != CacheAccessKind.GET_ONLY) {
      change(access.kind(), access, valueBytes);
      return;
    }
    send(CacheAccessKind.GET, access, 0);
    gets++;
    getBytes += valueBytes;
    if (!operation.found()) {
      misses++;
      missedBytes += valueBytes;
      if (access.kind() == CacheAccessKind.GET) {
        change(CacheAccessKind.SET, access, valueBytes);
      }
    }
  }

  long requests() {
    return requests;
  }

  double missRatio() {
    return (double) misses / (double) gets;
  }

  /** The results, for a drive that wears out after being filled so many times. */
  ReportRow row(double driveFillings) {
    EngineStats stats = engine.stats();
    long sizeBytes = engine.settings().sizeBytes();
    long written = stats.get(Stat.FLASH_BYTES_WRITTEN);
    double days = (double) (loop.nanoTime() - startNanos) / (double) TimeUnit.DAYS.toNanos(1);
    double fillingsPerDay = (double) written / (double) sizeBytes / days;
    return new ReportRow()
        .bytes("size_bytes", sizeBytes)
        .count("requests", requests)
        .count("gets", gets)
        .count("misses", misses)
        .fraction("miss_ratio", missRatio())
        .fraction("byte_miss_ratio", (double) missedBytes / (double) getBytes)
        .count("refused_writes", refused)
        .bytes("flash_bytes_written", written)
        .number("write_amplification", stats.writeAmplification())
        .bytes("dram_bytes", stats.get(Stat.DRAM_BYTES))
        .number("drive_writes_per_day", fillingsPerDay)
        .number("drive_life_days", driveFillings / fillingsPerDay);
  }

  @Override
  public void close() {
    session.close();
    engine.close();
    backing.close();
  }

  /** As in the server, a set that is too large leaves no old value behind. */
  private void change(CacheAccessKind kind, CacheAccess access, int valueBytes) {
    if (kind == CacheAccessKind.DELETE || valueBytes <= engine.settings().maxItemBytes()) {
      send(kind, access, kind == CacheAccessKind.DELETE ? 0 : valueBytes);
      refused += operation.outcome() == Outcome.DONE ? 0 : 1;
    } else {
      refused++;
      if (kind == CacheAccessKind.SET) {
        send(CacheAccessKind.DELETE, access, 0);
      }
    }
  }

  private void send(CacheAccessKind kind, CacheAccess access, int valueBytes) {
    long expirySeconds =
        access.ttlSeconds() == 0
            ? 0
            : Math.min(loop.millis() / 1000 + access.ttlSeconds(), 0xffff_ffffL);
    operation.call(loop, kind, values.of(access.key().hashCode(), valueBytes), expirySeconds);
  }

  /** A key over the limit is replaced by its digest, as clients do. */
  private static byte[] fitted(byte[] key) {
    return key.length <= Request.MAX_KEY_BYTES ? key : DigestUtils.sha256(key);
  }
}
