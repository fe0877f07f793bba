package io.slabwise.libssd.block;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.WriteStreams;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.linux.IoTarget;
import io.slabwise.libssd.linux.LinuxLoop;
import java.util.Objects;

/**
 * A file or an ordinary block device, cut into equal ranges. It keeps no state per slab.
 *
 * <p>Erasing discards the range on an SSD, whose own cleaning then need not copy it. A file is left
 * as it is, because a hole would give up the space that was set aside for it.
 */
public final class PlainDevice implements Device {
  private static final long BLKDISCARD = 0x1277;
  private static final SlabReport NOTHING_KNOWN = new SlabReport(SlabReport.UNKNOWN, 0, false);

  private final DeviceFile file;
  private final IoTarget target;
  private Geometry geometry;
  private final boolean discards;
  private final WriteStreams streams;

  private PlainDevice(DeviceFile file, Geometry geometry) {
    this.file = file;
    this.target = file.target();
    this.geometry = geometry;
    this.discards =
        file.queueAttribute("discard_max_bytes").orElse(0) > 0
            && file.queueAttribute("rotational").orElse(0) == 0;
    this.streams =
        file.isBlockDevice()
            ? WriteStreamDetector.detect(file, file.isDirect())
            : WriteStreams.none("a file cannot use them");
  }

  public static Device open(DeviceFile file, DeviceOptions options) {
    long sizeBytes = options.sizeBytes() == 0 ? file.sizeBytes() : options.sizeBytes();
    return new PlainDevice(file, reserve(file, sizeBytes, options.slabBytes()));
  }

  private static Geometry reserve(DeviceFile file, long sizeBytes, long slabBytes) {
    int writeUnitBytes = file.writeUnitBytes();
    if (slabBytes == 0 || slabBytes % writeUnitBytes != 0) {
      throw new DeviceException(
          "%s cannot have slabs of %d bytes; choose a multiple of %d"
              .formatted(file.name(), slabBytes, writeUnitBytes));
    }
    if (sizeBytes < slabBytes) {
      throw new DeviceException(
          "%s is too small: %d bytes hold no slab of %d; give it a larger size"
              .formatted(file.name(), sizeBytes, slabBytes));
    }
    if (sizeBytes / slabBytes > Integer.MAX_VALUE) {
      throw new DeviceException(
          "%s would have more than %d slabs; choose larger slabs or a smaller size"
              .formatted(file.name(), Integer.MAX_VALUE));
    }
    file.reserve(sizeBytes);
    int slabs = (int) (sizeBytes / slabBytes);
    return new Geometry(slabs, slabBytes, file.pageBytes(), writeUnitBytes, 1, 1, slabs, false);
  }

  @Override
  public String name() {
    return file.name();
  }

  @Override
  public String description() {
    return file.description() + (discards ? ", discard on erase" : "");
  }

  @Override
  public Geometry geometry() {
    return geometry;
  }

  @Override
  public SlabReport report(int slab) {
    Objects.checkIndex(slab, geometry.slabCount());
    return NOTHING_KNOWN;
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    LinuxLoop.of(loop).read(target, position(slab, offset, bytes), to, start, bytes, done);
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    append(loop, slab, offset, from, start, bytes, WriteStreams.NO_HINT, done);
  }

  /** Any of the drive's streams may be named on any loop. One that cannot be sent is left out. */
  @Override
  public void append(
      IoLoop loop,
      int slab,
      long offset,
      Memory from,
      int start,
      int bytes,
      int stream,
      Completion done) {
    Objects.checkIndex(stream, streams.count() + 1);
    file.write(loop, position(slab, offset, bytes), from, start, bytes, stream, done);
  }

  @Override
  public WriteStreams writeStreams(IoLoop loop) {
    if (streams.count() == 0) {
      return streams;
    }
    LinuxLoop linux = LinuxLoop.of(loop);
    if (!linux.carriesStreams()) {
      return WriteStreams.none("they need io_uring, and I/O goes through a " + linux.description());
    }
    return target.rejectsStreams() ? WriteStreams.none("the kernel rejected one") : streams;
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    file.skip(loop, done);
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    long position = position(slab, 0, 0);
    if (discards) {
      // A discard is only advice: the slab can be filled again even if it fails.
      file.control(
          loop,
          () -> file.rangeIoctl(BLKDISCARD, position, geometry.slabBytes()),
          status -> done.complete(status == IoStatus.FAILED ? IoStatus.OK : status));
    } else {
      file.skip(loop, done);
    }
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    file.sync(loop, done);
  }

  @Override
  public boolean isOutOfSpace() {
    return file.isOutOfSpace();
  }

  @Override
  public void resize(long sizeBytes) {
    geometry = reserve(file, sizeBytes, geometry.slabBytes());
  }

  @Override
  public void truncate(long sizeBytes) {
    resize(sizeBytes);
    file.truncate(sizeBytes);
  }

  @Override
  public void close() {
    file.close();
  }

  private long position(int slab, long offset, int bytes) {
    Objects.checkIndex(slab, geometry.slabCount());
    return slab * geometry.slabBytes()
        + Objects.checkFromIndexSize(offset, bytes, geometry.slabBytes());
  }
}
