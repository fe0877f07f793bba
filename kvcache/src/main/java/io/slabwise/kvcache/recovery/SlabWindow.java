package io.slabwise.kvcache.recovery;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** Reads parts of one drive's slabs, driving the loop meanwhile. Bad pages read as zeros. */
final class SlabWindow implements AutoCloseable {
  static final int USUAL_BYTES = 2 * FrameHeader.MAX_SHARED_BYTES;

  /** A label of this drive, in the slab that it names. */
  record PlacedLabel(long offset, DeviceLabel label) {}

  private final FlashDrives flash;
  private Memory memory = Memory.allocate(USUAL_BYTES);

  SlabWindow(FlashDrives flash) {
    this.flash = flash;
  }

  /** Where the drive's write pointer is, or else the slab's end. */
  static long readableBytes(Slab slab) {
    long writtenBytes = slab.drive().device().report(slab.number()).writtenBytes();
    return writtenBytes == SlabReport.UNKNOWN ? slab.drive().geometry().slabBytes() : writtenBytes;
  }

  /** The bytes are valid until the next read. */
  ByteBuffer read(Slab slab, long offset, int bytes) {
    int wholeBytes = ByteSizes.roundUp(bytes, slab.drive().geometry().pageBytes());
    if (wholeBytes > memory.buffer().capacity()) {
      memory.close();
      memory = Memory.allocate(wholeBytes);
    }
    if (bytes > 0
        && !flash.await(done -> flash.readAroundBadPages(slab, offset, memory, wholeBytes, done))) {
      throw new DeviceException(
          "%s stopped answering; copy what it still gives to a file, and salvage that"
              .formatted(slab.drive().device().name()));
    }
    return memory.buffer().slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** As much of the slab from an offset on as holds any frame of several records. */
  ByteBuffer readFrom(Slab slab, long offset) {
    return read(slab, offset, (int) Math.min(USUAL_BYTES, readableBytes(slab) - offset));
  }

  /** The first label from one offset on and before another. */
  @Nullable PlacedLabel findLabel(Slab slab, long from, long before) {
    int unitBytes = slab.drive().geometry().writeUnitBytes();
    long end = Math.min(before, readableBytes(slab));
    long start = from / unitBytes * unitBytes;
    for (int bytes = unitBytes;
        start < end;
        start += bytes, bytes = Math.max(1, MIB / unitBytes) * unitBytes) {
      ByteBuffer pages = read(slab, start, (int) Math.min(bytes, end - start));
      var checksum = new Checksum(pages);
      for (int at = (int) Math.max(0, from - start);
          at < pages.limit();
          at += DeviceLabel.ALIGNMENT) {
        DeviceLabel label = DeviceLabel.read(pages, checksum, at);
        if (label != null
            && label.slab() == slab.number()
            && label.identity().deviceId() == slab.drive().identity().deviceId()) {
          return new PlacedLabel(start + at, label);
        }
      }
    }
    return null;
  }

  /** The first label after another, or with null the first of all. */
  @Nullable PlacedLabel nextLabel(Slab slab, @Nullable PlacedLabel last) {
    return findLabel(slab, last == null ? 0 : last.offset + DeviceLabel.ALIGNMENT, Long.MAX_VALUE);
  }

  @Override
  public void close() {
    memory.close();
  }
}
