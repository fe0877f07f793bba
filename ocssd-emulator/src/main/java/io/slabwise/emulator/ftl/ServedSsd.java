package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.util.concurrent.CompletableFuture;

/**
 * A conventional SSD for a server: in real time, with a thread for its firmware and its data in a
 * temporary file. Its blocks shrink with its size, so that it has as many reclaim units as a real
 * drive, each with a block in every LUN.
 */
public final class ServedSsd extends ConventionalSsdDevice {
  private static final long LEAST_BYTES = 16L << 20;

  /** The drive's map lies on the heap. */
  private static final long MOST_BYTES = 32L << 30;

  private static final int SECTOR_BYTES = 4096;
  private static final int LEAST_BLOCK_BYTES = 64 << 10;
  private static final int BLOCKS = 4096;
  private static final int CACHE_PAGES = 256;
  private static final double SPARE = 0.07;

  private final Backing file;
  private final CompletableFuture<Void> firmware;
  private final IoLoop firmwareLoop;
  private volatile boolean isClosed;

  private ServedSsd(String name, SsdSpec spec, Geometry slabs, Backing file, IoLoop loop) {
    super(name, new ConventionalSsd(spec, loop), slabs, file, true);
    this.file = file;
    firmwareLoop = loop;
    firmware =
        CompletableFuture.runAsync(() -> loop.runUntil(() -> isClosed), ServedSsd::startThread);
  }

  /** Has the LUNs and pages of {@code like}. A {@code slabBytes} of 0 stands for a block's. */
  public static Device open(
      String name,
      NandGeometry like,
      NandTiming timing,
      int handles,
      long sizeBytes,
      long slabBytes) {
    if (sizeBytes < LEAST_BYTES || sizeBytes > MOST_BYTES) {
      throw new DeviceException(
          "%s cannot have %d bytes; give a --size from %dM to %dG"
              .formatted(name, sizeBytes, LEAST_BYTES >> 20, MOST_BYTES >> 30));
    }
    int blockBytes = (int) Math.max(LEAST_BLOCK_BYTES, Long.highestOneBit(sizeBytes / BLOCKS));
    long chosenBytes = slabBytes == 0 ? blockBytes : slabBytes;
    if (chosenBytes % SECTOR_BYTES != 0 || chosenBytes > sizeBytes) {
      throw new DeviceException(
          "%s cannot have slabs of %d bytes; choose a multiple of %d that fits its size"
              .formatted(name, slabBytes, SECTOR_BYTES));
    }
    int pageBytes = like.pageBytes();
    var nand =
        new NandGeometry(
            like.channels(), like.lunsPerChannel(), 1, blockBytes / pageBytes, pageBytes);
    var units = new ReclaimUnits(like.luns(), handles);
    // A small drive needs more, to make up for the dead pages of its open units.
    double openBytes = (units.hostStreams() + 2.0) * nand.totalBytes();
    double spare = Math.max(SPARE, openBytes / (sizeBytes + openBytes));
    int pages = (int) ((sizeBytes + pageBytes - 1) / pageBytes);
    var spec = SsdSpec.of(nand, timing, pages, spare, FtlVictimPolicy.GREEDY, CACHE_PAGES, units);
    int count = (int) (sizeBytes / chosenBytes);
    var slabs = new Geometry(count, chosenBytes, SECTOR_BYTES, SECTOR_BYTES, 1, 1, count, false);
    Backing file = Backing.temporaryFile(Backing.temporaryFolder());
    return new ServedSsd(name, spec, slabs, file, NativeLoop.open());
  }

  @Override
  public void close() {
    if (!isClosed) {
      isClosed = true;
      firmwareLoop.execute(() -> {});
      firmware.join();
      firmwareLoop.close();
      file.close();
    }
  }

  private static void startThread(Runnable work) {
    var thread = new Thread(work, "slabwise-firmware");
    thread.setDaemon(true);
    thread.start();
  }
}
