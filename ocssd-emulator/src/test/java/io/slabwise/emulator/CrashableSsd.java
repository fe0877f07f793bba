package io.slabwise.emulator;

import static io.slabwise.emulator.InFlightIoTracker.NO_TRACE;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import io.slabwise.libssd.openchannel.SlabToChunkMap;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** An {@link EmulatedSsd} that outlives the processes that use it, and can have accidents. */
public final class CrashableSsd implements SimulatedDrive {
  private final DriveSpec spec;
  private final long slabBytes;
  private final Nand nand;
  private final SplittableRandom random;
  private final WriteCachedFirmware firmware;
  private final InFlightIoTracker tracker;

  /**
   * Makes a blank drive, which owns its backing.
   *
   * @param slabBytes rounded down to whole blocks, at least one
   */
  public CrashableSsd(DriveSpec spec, long slabBytes, Backing backing, Faults faults) {
    this.spec = spec;
    this.slabBytes = slabBytes;
    nand = faults.newNand(spec.geometry(), backing);
    random = new SplittableRandom(faults.seed()).split();
    firmware = new WriteCachedFirmware(spec, nand, backing, random);
    tracker = new InFlightIoTracker(firmware, random, faults.jitterNanos());
  }

  /** A small drive with every awkward rule: 2 channels of 2 LUNs, and 4 KiB pages. */
  public static DriveSpec strictSpec(int blocks, int blockBytes, int maxOpenBlocks) {
    var geometry = new NandGeometry(2, 2, blocks / 4, blockBytes / 4096, 4096);
    return new DriveSpec("emulator", geometry, NandTiming.FAST, 1, 3, maxOpenBlocks, false);
  }

  /** The flash, for its counts and health. Look while no other thread drives it. */
  public Nand nand() {
    return nand;
  }

  @Override
  public Device open() {
    return open(slabBytes);
  }

  /** As a process that takes the slabs to be of another size. */
  public Device open(long itsSlabBytes) {
    return new OpenChannelDevice(
        new ProcessController(), new DeviceOptions(0, itsSlabBytes, false));
  }

  @Override
  public void killProcess() {
    tracker.killProcess();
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
    tracker.setLost(lost);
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
    firmware.damage(block, inBlock, piece, change);
    if (piece < bytes) {
      damage(slab, offset + piece, bytes - piece, change);
    }
  }

  /** A command's completion, and the part of the command that a crash leaves done. */
  private record Interruptible(Completion done, Runnable part) implements Completion {
    @Override
    public void complete(IoStatus status) {
      done.complete(status);
    }
  }

  /** The drive as one process has it open. Its commands go through the tracker. */
  private final class ProcessController extends EmulatedSsd {
    private final int process = tracker.open();

    ProcessController() {
      super(spec, nand, firmware);
    }

    @Override
    public void write(
        IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
      Runnable part = () -> firmware.interruptWrite(chunk, offset, from.buffer(), start, bytes);
      super.write(loop, chunk, offset, from, start, bytes, new Interruptible(done, part));
    }

    @Override
    public void reset(IoLoop loop, int chunk, Completion done) {
      super.reset(loop, chunk, new Interruptible(done, () -> firmware.interruptReset(chunk)));
    }

    @Override
    public void flush(IoLoop loop, Completion done) {
      Runnable save = firmware.beginFlush();
      super.flush(
          loop,
          status -> {
            if (status == IoStatus.OK) {
              save.run();
            }
            done.complete(status);
          });
    }

    @Override
    public void close() {
      tracker.close(process);
    }

    @Override
    Runnable start(IoLoop loop, BooleanSupplier effect, Completion done) {
      Runnable part = done instanceof Interruptible command ? command.part() : NO_TRACE;
      return tracker.start(process, loop, effect, part, done);
    }
  }
}
