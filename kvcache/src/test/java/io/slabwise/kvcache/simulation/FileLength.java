package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;

/** Lets a simulated file be shortened, which destroys what is cut off, and be extended again. */
final class FileLength {
  private final SimulatedDrive file;
  private int cutSlabs;

  FileLength(SimulatedDrive file) {
    this.file = file;
  }

  Device open() {
    Device whole = file.open();
    Geometry most = whole.geometry();
    return new ForwardingDevice(whole) {
      private int slabs = most.slabCount() - cutSlabs;

      @Override
      public Geometry geometry() {
        return most.withSlabCount(slabs);
      }

      @Override
      public void resize(long sizeBytes) {
        super.resize(sizeBytes);
        slabs = (int) (sizeBytes / most.slabBytes());
        cutSlabs = Math.min(cutSlabs, most.slabCount() - slabs);
      }

      @Override
      public void truncate(long sizeBytes) {
        slabs = (int) (sizeBytes / most.slabBytes());
        cutSlabs = most.slabCount() - slabs;
        for (int slab = slabs; slab < most.slabCount(); slab++) {
          file.destroy(slab, 0, (int) most.slabBytes());
        }
      }

      @Override
      public void read(
          IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
        assertThat(slab).isLessThan(slabs);
        super.read(loop, slab, offset, to, start, bytes, done);
      }

      @Override
      public void append(
          IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
        assertThat(slab).isLessThan(slabs);
        super.append(loop, slab, offset, from, start, bytes, done);
      }
    };
  }
}
