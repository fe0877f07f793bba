package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/** One page that reads as zeros, as noise or not at all, until it is written again. */
final class BadPage {
  static final int BYTES = 4096;

  enum Fault {
    ZEROS,
    NOISE,
    UNREADABLE
  }

  private final long position;
  private final Fault fault;
  private boolean rewritten;

  /** The position counts from the start of the device. */
  BadPage(long position, Fault fault) {
    this.position = position;
    this.fault = fault;
  }

  Device on(Device device) {
    return new SpoiltDevice(device);
  }

  private final class SpoiltDevice extends ForwardingDevice {
    SpoiltDevice(Device device) {
      super(device);
    }

    @Override
    public void append(
        IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
      long at = position - (slab * geometry().slabBytes() + offset);
      rewritten |= at >= 0 && at < bytes;
      super.append(loop, slab, offset, from, start, bytes, done);
    }

    @Override
    public void read(
        IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
      long at = position - (slab * geometry().slabBytes() + offset);
      int from = (int) ByteSizes.clamp(at, 0, bytes);
      int end = (int) ByteSizes.clamp(at + BYTES, 0, bytes);
      Completion spoilt =
          status -> {
            ByteBuffer page =
                fault == Fault.NOISE ? Client.value(position, BYTES) : ByteBuffer.allocate(BYTES);
            to.buffer().put(start + from, page, (int) (from - at), end - from);
            done.complete(fault == Fault.UNREADABLE ? IoStatus.FAILED : status);
          };
      super.read(loop, slab, offset, to, start, bytes, from < end && !rewritten ? spoilt : done);
    }
  }
}
