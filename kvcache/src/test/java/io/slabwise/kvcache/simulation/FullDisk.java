package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.util.SplittableRandom;

/** The disk under sparse files. While it is full, some or all of their changes find no room. */
final class FullDisk {
  static final String REFUSAL = "is full; free some space";

  private final SplittableRandom random;
  private long untilNanos;
  private double failingShare;
  private long failures;

  FullDisk(SplittableRandom random) {
    this.random = random;
  }

  /** A share below 1 stands for writes to blocks that the file has already. */
  void fillUntil(long nanos, double share) {
    untilNanos = nanos;
    failingShare = share;
  }

  void makeRoom() {
    untilNanos = 0;
  }

  long failures() {
    return failures;
  }

  Device under(Device device) {
    return new SparseFile(device);
  }

  private final class SparseFile extends ForwardingDevice {
    private boolean isOutOfSpace;

    SparseFile(Device device) {
      super(device);
    }

    @Override
    public boolean isOutOfSpace() {
      return isOutOfSpace;
    }

    @Override
    public void append(
        IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
      if (findsRoom(loop, done)) {
        super.append(loop, slab, offset, from, start, bytes, done);
      }
    }

    @Override
    public void erase(IoLoop loop, int slab, Completion done) {
      if (findsRoom(loop, done)) {
        super.erase(loop, slab, done);
      }
    }

    @Override
    public void sync(IoLoop loop, Completion done) {
      if (findsRoom(loop, done)) {
        super.sync(loop, done);
      }
    }

    private boolean findsRoom(IoLoop loop, Completion done) {
      if (loop.nanoTime() >= untilNanos || random.nextDouble() >= failingShare) {
        return true;
      }
      failures++;
      loop.execute(
          () -> {
            isOutOfSpace = true;
            done.complete(IoStatus.FAILED);
            isOutOfSpace = false;
          });
      return false;
    }
  }
}
