package io.slabwise.emulator;

import io.slabwise.emulator.nand.Faults;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import java.util.SplittableRandom;

/**
 * A small plain file, the harshest device for recovery: it has no write pointers, an erase destroys
 * nothing, and a power cut keeps any subset of the unsynced sectors. Its failures pass, and it has
 * neither bad blocks nor wear. It lives on the Java heap.
 */
public final class SimulatedFile implements SimulatedDrive {
  private static final int WRITE_UNIT_BYTES = 4096;

  private final Geometry geometry;
  private final Faults faults;
  private final SplittableRandom random;
  private final WriteCachedDisk disk;
  private final DriveConnection connection;

  /** A file of zeros with pages of 512 bytes, and no limit on open slabs. */
  public SimulatedFile(int slabs, int slabBytes, Faults faults) {
    this(new Geometry(slabs, slabBytes, 512, WRITE_UNIT_BYTES, 1, 1, slabs, false), faults);
  }

  public SimulatedFile(Geometry geometry, Faults faults) {
    this.geometry = geometry;
    this.faults = faults;
    random = new SplittableRandom(faults.seed());
    disk = new WriteCachedDisk(Math.toIntExact(geometry.totalBytes()), random);
    connection = new DriveConnection(disk, random, faults.jitterNanos());
  }

  @Override
  public Device open() {
    return new SimulatedFileDevice(geometry, disk, connection, faults, random);
  }

  @Override
  public void killProcess() {
    connection.killProcess();
  }

  @Override
  public void cutPower() {
    synchronized (disk) {
      killProcess();
      disk.cutPower();
    }
  }

  @Override
  public void setLost(boolean lost) {
    connection.setLost(lost);
  }

  @Override
  public void flipBit(int slab, long offset) {
    synchronized (disk) {
      disk.flipBit(positionOf(slab, offset));
    }
  }

  @Override
  public void destroy(int slab, long offset, int bytes) {
    synchronized (disk) {
      disk.destroy(positionOf(slab, offset), bytes);
    }
  }

  @Override
  public void close() {}

  private int positionOf(int slab, long offset) {
    return (int) (slab * geometry.slabBytes() + offset);
  }
}
