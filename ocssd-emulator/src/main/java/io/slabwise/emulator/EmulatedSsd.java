package io.slabwise.emulator;

import static io.slabwise.emulator.InFlightIoTracker.NO_TRACE;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandScheduler;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.OpenChannelController;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import io.slabwise.libssd.openchannel.SlabToChunkMap;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** An open-channel SSD on emulated NAND, driven through the same back end as a real one. */
public final class EmulatedSsd implements SimulatedDrive {
  private final DriveSpec spec;
  private final long slabBytes;
  private final Nand nand;
  private final SplittableRandom random;
  private final EmulatedFirmware firmware;
  private final InFlightIoTracker tracker;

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
    tracker = new InFlightIoTracker(firmware, random, faults.jitterNanos());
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
    var controller = new EmulatedController(afterClose);
    return new OpenChannelDevice(controller, new DeviceOptions(0, slabBytes, false));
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
    synchronized (firmware) {
      nand.damage(block, inBlock, piece, change);
    }
    if (piece < bytes) {
      damage(slab, offset + piece, bytes - piece, change);
    }
  }

  /** Answers one process's open-channel commands, each after the time that the NAND would take. */
  private final class EmulatedController implements OpenChannelController {
    private final ChunkGeometry geometry = spec.chunkGeometry();
    private final NandScheduler scheduler = new NandScheduler(spec.geometry(), spec.timing());
    private final int process = tracker.open();
    private final Runnable afterClose;

    EmulatedController(Runnable afterClose) {
      this.afterClose = afterClose;
    }

    @Override
    public String name() {
      return spec.name();
    }

    @Override
    public String description() {
      return "emulated";
    }

    @Override
    public ChunkGeometry geometry() {
      return geometry;
    }

    @Override
    public List<ChunkInfo> chunkLog() {
      return IntStream.range(0, geometry.chunks()).mapToObj(firmware::describe).toList();
    }

    @Override
    public void describe(IoLoop loop, int chunk, Consumer<Optional<ChunkInfo>> done) {
      Completion answer =
          status ->
              done.accept(
                  status == IoStatus.OK ? Optional.of(firmware.describe(chunk)) : Optional.empty());
      loop.execute(tracker.start(process, loop, () -> true, NO_TRACE, answer));
    }

    @Override
    public void read(
        IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done) {
      checkTransfer(offset, bytes);
      BooleanSupplier read = () -> firmware.read(chunk, offset, to.buffer(), start, bytes);
      Runnable end = tracker.start(process, loop, read, NO_TRACE, done);
      scheduler.read(loop, chunk, spec.geometry().pagesIn(offset, bytes), bytes, end);
    }

    @Override
    public void write(
        IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
      checkTransfer(offset, bytes);
      BooleanSupplier write = () -> firmware.write(chunk, offset, from.buffer(), start, bytes);
      Runnable part = () -> firmware.interruptWrite(chunk, offset, from.buffer(), start, bytes);
      Runnable end = tracker.start(process, loop, write, part, done);
      scheduler.program(loop, chunk, spec.geometry().pagesIn(offset, bytes), end);
    }

    @Override
    public void reset(IoLoop loop, int chunk, Completion done) {
      Runnable part = () -> firmware.interruptReset(chunk);
      Runnable end = tracker.start(process, loop, () -> firmware.reset(chunk), part, done);
      scheduler.erase(loop, chunk, end);
    }

    @Override
    public void flush(IoLoop loop, Completion done) {
      BooleanSupplier flush = firmware.beginFlush();
      Runnable end = tracker.start(process, loop, flush, NO_TRACE, done);
      loop.schedule(loop.nanoTime() + spec.timing().programNanos(), end);
    }

    @Override
    public void close() {
      tracker.close(process);
      afterClose.run();
    }

    private void checkTransfer(int offset, int bytes) {
      if (bytes > geometry.maxTransferBytes()
          || offset + bytes > geometry.chunkBytes()
          || (offset | bytes) % geometry.sectorBytes() != 0) {
        throw new IllegalStateException(
            "no command carries %d bytes at %d on %s".formatted(bytes, offset, geometry));
      }
    }
  }
}
