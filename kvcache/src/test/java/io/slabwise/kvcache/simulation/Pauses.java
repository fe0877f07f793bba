package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;

/** Has a drive end nothing for a while. */
final class Pauses {
  private long untilNanos;

  void pauseUntil(long nanos) {
    untilNanos = nanos;
  }

  Device around(Device device) {
    return new ForwardingDevice(device) {
      @Override
      public void read(
          IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
        super.read(loop, slab, offset, to, start, bytes, held(loop, done));
      }

      @Override
      public void append(
          IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
        super.append(loop, slab, offset, from, start, bytes, held(loop, done));
      }

      @Override
      public void erase(IoLoop loop, int slab, Completion done) {
        super.erase(loop, slab, held(loop, done));
      }

      @Override
      public void sync(IoLoop loop, Completion done) {
        super.sync(loop, held(loop, done));
      }
    };
  }

  private Completion held(IoLoop loop, Completion done) {
    return status -> {
      if (loop.nanoTime() < untilNanos) {
        loop.schedule(untilNanos, () -> done.complete(status));
      } else {
        done.complete(status);
      }
    };
  }
}
