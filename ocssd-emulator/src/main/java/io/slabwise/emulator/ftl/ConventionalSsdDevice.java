package io.slabwise.emulator.ftl;

import io.slabwise.emulator.FileLikeDevice;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.WriteStreams;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;

/** Slabs as ranges of a conventional SSD, which hides its channels and its wear as a file does. */
public class ConventionalSsdDevice extends FileLikeDevice {
  private final ConventionalSsd ssd;

  private final Backing backing;

  private final boolean trims;

  /**
   * Opens the drive's first slabs. The backing holds their bytes, and outlives the device.
   *
   * @param trims whether erasing a slab tells the drive, with TRIM
   */
  public ConventionalSsdDevice(
      ConventionalSsd ssd, Geometry geometry, Backing backing, boolean trims) {
    this("conventional SSD", ssd, geometry, backing, trims);
  }

  ConventionalSsdDevice(
      String name, ConventionalSsd ssd, Geometry geometry, Backing backing, boolean trims) {
    super(name, "emulated, page-mapped", geometry);
    if (geometry.totalBytes() > (long) ssd.spec().userPages() * ssd.spec().geometry().pageBytes()) {
      throw new IllegalArgumentException(geometry + " does not fit on " + ssd.spec());
    }
    this.ssd = ssd;
    this.backing = backing;
    this.trims = trims;
    // A backing can be read only up to its last written byte, so write one past the end.
    backing.write(geometry.totalBytes(), ByteBuffer.allocate(1), 0, 1);
  }

  @Override
  public synchronized void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    long position = positionOf(slab, offset, bytes, geometry().pageBytes());
    IoStatus status = move(() -> backing.read(position, to.buffer(), start, bytes));
    ssd.read(loop, position, bytes, () -> done.complete(status));
  }

  @Override
  public final void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    append(loop, slab, offset, from, start, bytes, WriteStreams.NO_HINT, done);
  }

  @Override
  public synchronized void append(
      IoLoop loop,
      int slab,
      long offset,
      Memory from,
      int start,
      int bytes,
      int stream,
      Completion done) {
    long position = positionOf(slab, offset, bytes, geometry().writeUnitBytes());
    IoStatus status = move(() -> backing.write(position, from.buffer(), start, bytes));
    ssd.write(loop, position, bytes, stream, () -> done.complete(status));
  }

  @Override
  public WriteStreams writeStreams(IoLoop loop) {
    ReclaimUnits units = ssd.spec().units();
    long unitBytes = (long) units.blocks() * ssd.spec().geometry().blockBytes();
    return units.handles() == 0
        ? WriteStreams.none("the drive has none")
        : new WriteStreams(units.handles(), unitBytes, "");
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    loop.execute(() -> done.complete(IoStatus.OK));
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    if (trims) {
      ssd.trim(positionOf(slab, 0, geometry().slabBytes(), 1), geometry().slabBytes());
    }
    finish(loop, slab, done);
  }

  /** The drive's cache survives a power cut, so there is nothing to wait for. */
  @Override
  public void sync(IoLoop loop, Completion done) {
    loop.execute(() -> done.complete(IoStatus.OK));
  }

  @Override
  public void close() {}

  private static IoStatus move(Runnable bytes) {
    try {
      bytes.run();
      return IoStatus.OK;
    } catch (UncheckedIOException e) {
      Backing.reportFailure(e);
      return IoStatus.DEVICE_LOST;
    }
  }
}
