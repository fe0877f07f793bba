package io.slabwise.emulator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.nand.Backing;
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
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * An open-channel SSD on emulated NAND, driven through the same back end as a real one. A command
 * takes effect when it completes, after the time that the NAND would take.
 */
public class EmulatedSsd implements OpenChannelController {
  private final DriveSpec spec;
  private final ChunkGeometry geometry;
  private final Nand nand;
  private final EmulatedFirmware firmware;
  private final NandScheduler scheduler;

  @GuardedBy("firmware")
  private int inFlight;

  @GuardedBy("firmware")
  private boolean closed;

  @GuardedBy("firmware")
  private boolean lost;

  EmulatedSsd(DriveSpec spec, Nand nand, EmulatedFirmware firmware) {
    this.spec = spec;
    this.nand = nand;
    this.firmware = firmware;
    geometry = spec.chunkGeometry();
    scheduler = new NandScheduler(spec.geometry(), spec.timing());
  }

  /**
   * Opens a drive on blank NAND, as a device that frees the NAND on closing.
   *
   * @param slabBytes rounded down to whole blocks, at least one
   */
  public static Device open(DriveSpec spec, long slabBytes, Nand nand) {
    var ssd = new EmulatedSsd(spec, nand, new EmulatedFirmware(spec, nand));
    return new OpenChannelDevice(ssd, new DeviceOptions(0, slabBytes, false));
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
    loop.execute(start(loop, () -> true, answer));
  }

  @Override
  public void read(
      IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done) {
    checkTransfer(offset, bytes);
    BooleanSupplier read = () -> firmware.read(chunk, offset, to.buffer(), start, bytes);
    Runnable end = start(loop, read, done);
    scheduler.read(loop, chunk, spec.geometry().pagesIn(offset, bytes), bytes, end);
  }

  @Override
  public void write(
      IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
    checkTransfer(offset, bytes);
    BooleanSupplier write = () -> firmware.write(chunk, offset, from.buffer(), start, bytes);
    scheduler.program(
        loop, chunk, spec.geometry().pagesIn(offset, bytes), start(loop, write, done));
  }

  @Override
  public void reset(IoLoop loop, int chunk, Completion done) {
    scheduler.erase(loop, chunk, start(loop, () -> firmware.reset(chunk), done));
  }

  @Override
  public void flush(IoLoop loop, Completion done) {
    loop.schedule(loop.nanoTime() + spec.timing().programNanos(), start(loop, () -> true, done));
  }

  @Override
  public void close() {
    synchronized (firmware) {
      if (inFlight > 0) {
        throw new IllegalStateException("close with " + inFlight + " operations in flight");
      }
      closed = true;
    }
    nand.close();
  }

  /**
   * Accepts a command, and returns the task that completes it on the loop once its time has passed.
   * The crash tests override this, to delay commands and to abandon them.
   *
   * @param effect performs the command, and returns whether it worked
   */
  Runnable start(IoLoop loop, BooleanSupplier effect, Completion done) {
    synchronized (firmware) {
      if (closed) {
        throw new IllegalStateException("operation on a device that has closed");
      }
      inFlight++;
    }
    return () -> done.complete(takeEffect(effect));
  }

  private IoStatus takeEffect(BooleanSupplier effect) {
    synchronized (firmware) {
      inFlight--;
      try {
        return lost ? IoStatus.DEVICE_LOST : effect.getAsBoolean() ? IoStatus.OK : IoStatus.FAILED;
      } catch (UncheckedIOException e) {
        Backing.reportFailure(e);
        lost = true;
        return IoStatus.DEVICE_LOST;
      }
    }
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
