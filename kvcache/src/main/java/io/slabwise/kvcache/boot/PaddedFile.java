package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.WriteStreams;
import java.nio.file.Path;

/**
 * A file or a plain block device, open for reading, that is as long as it is asked to be. So a file
 * that was cut short still has all its slabs, and gives what is left of the last.
 */
final class PaddedFile implements Device {
  private static final SlabReport NOTHING_KNOWN = new SlabReport(SlabReport.UNKNOWN, 0, false);

  /** Holds the lock, and reads the slabs that are whole. */
  private final Device device;

  private final TolerantFileReader rest;
  private final long wholeSlabs;
  private Geometry geometry;

  PaddedFile(Path path, long sizeBytes, DeviceIdentity identity) {
    long slabBytes = identity.slabBytes();
    wholeSlabs = sizeBytes / slabBytes;
    device =
        DeviceOpener.openFormatted(
            path,
            identity,
            new DeviceOptions(0, wholeSlabs > 0 ? slabBytes : DeviceLabel.ALIGNMENT, true));
    rest = new TolerantFileReader(path);
    Geometry real = device.geometry();
    geometry =
        new Geometry(
            (int) Math.max(1, wholeSlabs),
            slabBytes,
            real.pageBytes(),
            real.writeUnitBytes(),
            1,
            1,
            1,
            false);
  }

  @Override
  public String name() {
    return device.name();
  }

  @Override
  public String description() {
    return device.description();
  }

  @Override
  public Geometry geometry() {
    return geometry;
  }

  @Override
  public SlabReport report(int slab) {
    return NOTHING_KNOWN;
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    if (slab < wholeSlabs) {
      device.read(loop, slab, offset, to, start, bytes, done);
    } else {
      rest.read(slab * geometry.slabBytes() + offset, to.buffer().slice(start, bytes));
      loop.execute(() -> done.complete(IoStatus.OK));
    }
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    throw readOnly();
  }

  @Override
  public WriteStreams writeStreams(IoLoop loop) {
    return device.writeStreams(loop);
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    throw readOnly();
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    throw readOnly();
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    throw readOnly();
  }

  @Override
  public void resize(long sizeBytes) {
    geometry = geometry.withSlabCount((int) slabsIn(sizeBytes));
  }

  @Override
  public void close() {
    rest.close();
    device.close();
  }

  private IllegalStateException readOnly() {
    return new IllegalStateException(name() + " was opened read-only");
  }
}
