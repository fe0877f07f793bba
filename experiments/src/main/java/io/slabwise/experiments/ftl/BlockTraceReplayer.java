package io.slabwise.experiments.ftl;

import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.trace.BlockAccess;
import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import io.slabwise.experiments.trace.BlockTraceFormat;
import io.slabwise.experiments.trace.TraceClock;
import io.slabwise.experiments.trace.TraceFile;
import io.slabwise.experiments.trace.TraceReader;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * Plays a block trace at its own pace. Its pages, from all its disks, take the drive's pages in the
 * order in which it first touches them, so memory is bounded by the drive and not by the trace.
 */
final class BlockTraceReplayer {
  private record TracePage(String device, long page) {}

  private final SsdLoadDriver driver;
  private final Path path;
  private final BlockTraceFormat format;
  private final Map<TracePage, Integer> drivePages = new HashMap<>();

  BlockTraceReplayer(SsdLoadDriver driver, Path path, BlockTraceFormat format) {
    this.driver = driver;
    this.path = path;
    this.format = format;
  }

  /** Measures the last pass. */
  void run(int passes, ProgressBar progress, String label) {
    progress.begin(label, passes * path.toFile().length());
    for (int pass = 0; pass < passes; pass++) {
      driver.startMeasuring();
      try (var file = new TraceFile(path)) {
        play(file, progress, pass * file.totalBytes());
      }
    }
    progress.end();
  }

  private void play(TraceFile file, ProgressBar progress, long earlierBytes) {
    TraceReader<BlockAccess> trace = format.read(file);
    var clock = new TraceClock(driver.awaitRoom());
    BlockAccess first = trace.next();
    if (first == null) {
      throw file.error("it has no requests; check the --format");
    }
    for (BlockAccess next = first; next != null; next = trace.next()) {
      BlockAccess access = next;
      driver.send(
          access.kind(),
          access.offset(),
          access.bytes(),
          clock.nanosOf(access.atNanos()),
          page -> place(file, access, page));
      progress.advanceTo(earlierBytes + file.readBytes());
    }
  }

  private long place(TraceFile file, BlockAccess access, long page) {
    var tracePage = new TracePage(access.device(), page);
    if (access.kind() == BlockAccessKind.TRIM) {
      return drivePages.getOrDefault(tracePage, -1);
    }
    int drivePage = drivePages.computeIfAbsent(tracePage, unused -> drivePages.size());
    SsdSpec spec = driver.ssd().spec();
    if (drivePage >= spec.userPages()) {
      throw file.error(
          "it touches more than the drive's "
              + DisplayUnit.BYTES.format((long) spec.userPages() * spec.geometry().pageBytes())
              + "; raise --size");
    }
    return drivePage;
  }
}
