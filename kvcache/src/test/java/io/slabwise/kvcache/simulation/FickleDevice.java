package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import java.util.SplittableRandom;

/**
 * Brings back bytes of a slab's earlier filling, in two ways. Some reads are reported long after
 * they were done, as to a thread that was held up. And a file may acknowledge a frame but keep what
 * it had there.
 */
final class FickleDevice extends ForwardingDevice {
  private final String name;
  private final SplittableRandom random;
  private final Memory scratch;

  /** {@code scratch} is as large as the device, or null if no write is to be lost. */
  FickleDevice(Device device, String name, SplittableRandom random, Memory scratch) {
    super(device);
    this.name = name;
    this.random = random;
    this.scratch = scratch;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    Completion late =
        status ->
            loop.schedule(
                loop.nanoTime() + random.nextLong(100_000_000), () -> done.complete(status));
    super.read(loop, slab, offset, to, start, bytes, random.nextInt(200) == 0 ? late : done);
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    boolean isFile = report(slab).writtenBytes() == SlabReport.UNKNOWN;
    if (scratch != null && isFile && random.nextInt(30) == 0 && isFrame(from, start)) {
      int at = (int) (slab * geometry().slabBytes());
      Completion writeBack = status -> super.append(loop, slab, offset, scratch, at, bytes, done);
      super.read(loop, slab, offset, scratch, at, bytes, writeBack);
    } else {
      super.append(loop, slab, offset, from, start, bytes, done);
    }
  }

  private static boolean isFrame(Memory memory, int start) {
    var label = DeviceLabel.read(memory.buffer(), new Checksum(memory.buffer()), start);
    // The pieces of a frame in the parts of a chain start with no label.
    return label == null || label.kind() == LabelKind.FRAME;
  }
}
