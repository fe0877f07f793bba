package io.slabwise.emulator;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import io.slabwise.libssd.openchannel.SlabToChunkMap;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** An open-channel SSD on emulated NAND, driven through the same back end as a real one. */
public final class EmulatedSsd implements SimulatedDrive {
  private final DriveSpec spec;
  private final long slabBytes;
  private final Nand nand;
  private final SplittableRandom random;
  private final EmulatedFirmware firmware;
  private final DriveConnection connection;

  /**
   * Makes a blank drive, which owns its backing.
   *
   * @param slabBytes rounded down to whole blocks, at least one
   */
  public EmulatedSsd(DriveSpec spec, long slabBytes, Backing backing, Faults faults) {
    this.spec = spec;
    this.slabBytes = slabBytes;
    nand = new Nand(spec.geometry(), backing, faults);
    random = new SplittableRandom(faults.seed()).split();
    firmware = new EmulatedFirmware(spec, nand, random);
    connection = new DriveConnection(firmware, random, faults.jitterNanos());
  }

  /** The flash, for its counts and health. Look while no other thread drives it. */
  public Nand nand() {
    return nand;
  }

  @Override
  public Device open() {
    return connect(() -> {});
  }

  /** Opens the drive as a device that frees it on closing. */
  public Device openOnce() {
    return connect(this::close);
  }

  private Device connect(Runnable afterClose) {
    var controller = new EmulatedController(spec, firmware, connection, afterClose);
    return new OpenChannelDevice(controller, new DeviceOptions(0, slabBytes, false));
  }

  @Override
  public void killProcess() {
    connection.killProcess();
  }

  @Override
  public void cutPower() {
    synchronized (firmware) {
      killProcess();
      firmware.cutPower();
    }
  }

  @Override
  public void setLost(boolean lost) {
    connection.setLost(lost);
  }

  @Override
  public void flipBit(int slab, long offset) {
    damage(slab, offset, 1, cells -> cells[0] ^= (byte) (1 << random.nextInt(Byte.SIZE)));
  }

  @Override
  public void destroy(int slab, long offset, int bytes) {
    damage(slab, offset, bytes, random::nextBytes);
  }

  @Override
  public void close() {
    nand.close();
  }

  private void damage(int slab, long offset, int bytes, Consumer<byte[]> change) {
    int block = SlabToChunkMap.of(spec.chunkGeometry(), slabBytes).chunkAt(slab, offset);
    int inBlock = (int) (offset % spec.geometry().blockBytes());
    int piece = Math.min(bytes, spec.geometry().blockBytes() - inBlock);
    synchronized (firmware) {
      nand.damage(block, inBlock, piece, change);
    }
    if (piece < bytes) {
      damage(slab, offset + piece, bytes - piece, change);
    }
  }
}
