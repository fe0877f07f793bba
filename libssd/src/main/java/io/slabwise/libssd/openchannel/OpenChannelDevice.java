package io.slabwise.libssd.openchannel;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;

/**
 * The back end for open-channel drives, real or emulated.
 *
 * <p>A slab with an offline chunk is bad. A slab that was partly filled when the device was opened
 * can be read, finished and erased, but takes no appends: a read of its last bytes may have to pad
 * it first.
 */
public final class OpenChannelDevice implements Device {
  private final OpenChannelController controller;
  private final SlabToChunkMap map;
  private final Geometry geometry;
  private final boolean readOnly;
  private final OpenChannelSlab[] slabs;
  private final LongAdder paddedBytes = new LongAdder();
  private volatile boolean lost;

  /** Takes over a controller and reads its chunk log. Nothing is written. */
  public OpenChannelDevice(OpenChannelController controller, DeviceOptions options) {
    long sizeBytes = options.sizeBytes();
    ChunkGeometry drive = controller.geometry();
    this.map = SlabToChunkMap.of(drive, options.slabBytes());
    this.controller = controller;
    this.geometry = map.geometry(sizeBytes);
    if (sizeBytes > drive.totalBytes() || geometry.slabCount() == 0) {
      throw new DeviceException(
          "%s cannot have a size of %d bytes; ask for %d to %d"
              .formatted(controller.name(), sizeBytes, geometry.slabBytes(), drive.totalBytes()));
    }
    this.readOnly = options.readOnly();
    this.slabs = new OpenChannelSlab[geometry.slabCount()];
    List<ChunkInfo> log = controller.chunkLog();
    for (int slab = 0; slab < slabs.length; slab++) {
      int first = map.chunkAt(slab, 0);
      List<ChunkInfo> own = log.subList(first, first + map.chunksPerSlab());
      slabs[slab] = new OpenChannelSlab(controller, first, own, readOnly, paddedBytes);
    }
  }

  @Override
  public String name() {
    return controller.name();
  }

  @Override
  public String description() {
    return "open-channel, %s, %d channels of %d LUNs"
        .formatted(controller.description(), geometry.channels(), geometry.lunsPerChannel());
  }

  @Override
  public Geometry geometry() {
    return geometry;
  }

  @Override
  public SlabReport report(int slab) {
    return slabs[slab].report();
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    checkRange(offset, to, start, bytes, geometry.pageBytes());
    unlessLost(loop, ended -> slabs[slab].read(loop, offset, to, start, bytes, ended), done);
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    checkWritable();
    checkRange(offset, from, start, bytes, geometry.writeUnitBytes());
    unlessLost(loop, ended -> slabs[slab].append(loop, offset, from, start, bytes, ended), done);
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    checkWritable();
    unlessLost(loop, ended -> slabs[slab].finish(loop, ended), done);
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    checkWritable();
    unlessLost(loop, ended -> slabs[slab].erase(loop, ended), done);
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    controller.flush(loop, noticingLoss(done));
  }

  @Override
  public boolean wasNotOpened(int slab) {
    return slabs[slab].wasNotOpened();
  }

  @Override
  public long paddedBytes() {
    return paddedBytes.sum();
  }

  /** The chunks at the end of each LUN may be too few for a slab. */
  @Override
  public long slabsIn(long sizeBytes) {
    return sizeBytes <= controller.geometry().totalBytes()
        ? map.geometry(sizeBytes).slabCount()
        : sizeBytes / geometry.slabBytes();
  }

  @Override
  public void close() {
    controller.close();
  }

  private void checkWritable() {
    if (readOnly) {
      throw new IllegalStateException(name() + " was opened read-only");
    }
  }

  private void checkRange(long offset, Memory memory, int start, int bytes, int unitBytes) {
    Objects.checkFromIndexSize(offset, bytes, geometry.slabBytes());
    Objects.checkFromIndexSize(start, bytes, memory.buffer().limit());
    if (bytes == 0 || bytes % unitBytes != 0 || offset % unitBytes != 0) {
      throw new IllegalArgumentException(
          "%d bytes at %d are not whole units of %d".formatted(bytes, offset, unitBytes));
    }
  }

  /** Fails the operation if the drive is gone, even one that RAM could answer. */
  private void unlessLost(IoLoop loop, Consumer<Completion> operation, Completion done) {
    if (lost) {
      loop.execute(() -> done.complete(IoStatus.DEVICE_LOST));
    } else {
      operation.accept(noticingLoss(done));
    }
  }

  private Completion noticingLoss(Completion done) {
    return status -> {
      if (status == IoStatus.DEVICE_LOST) {
        lost = true;
      }
      done.complete(status);
    };
  }
}
