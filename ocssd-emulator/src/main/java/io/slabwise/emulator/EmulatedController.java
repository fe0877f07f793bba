package io.slabwise.emulator;

import static io.slabwise.emulator.DriveConnection.NO_TRACE;

import io.slabwise.emulator.nand.NandScheduler;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.OpenChannelController;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Answers one process's open-channel commands, each after the time that the NAND would take. */
final class EmulatedController implements OpenChannelController {
  private final DriveSpec spec;
  private final ChunkGeometry geometry;
  private final EmulatedFirmware firmware;
  private final NandScheduler scheduler;
  private final DriveConnection connection;
  private final int process;
  private final Runnable afterClose;

  EmulatedController(
      DriveSpec spec, EmulatedFirmware firmware, DriveConnection connection, Runnable afterClose) {
    this.spec = spec;
    this.firmware = firmware;
    this.connection = connection;
    this.afterClose = afterClose;
    geometry = spec.chunkGeometry();
    scheduler = new NandScheduler(spec.geometry(), spec.timing());
    process = connection.open();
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
    return IntStream.range(0, geometry.chunks()).mapToObj(this::infoOf).toList();
  }

  @Override
  public void describe(IoLoop loop, int chunk, Consumer<Optional<ChunkInfo>> done) {
    Completion answer =
        status ->
            done.accept(status == IoStatus.OK ? Optional.of(infoOf(chunk)) : Optional.empty());
    loop.execute(connection.start(process, loop, () -> true, NO_TRACE, answer));
  }

  @Override
  public void read(
      IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done) {
    checkTransfer(offset, bytes);
    BooleanSupplier read = () -> firmware.read(chunk, offset, to.buffer(), start, bytes);
    Runnable end = connection.start(process, loop, read, NO_TRACE, done);
    scheduler.read(loop, chunk, spec.geometry().pagesIn(offset, bytes), bytes, end);
  }

  @Override
  public void write(
      IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
    checkTransfer(offset, bytes);
    BooleanSupplier write = () -> firmware.write(chunk, offset, from.buffer(), start, bytes);
    Runnable part = () -> firmware.interruptWrite(chunk, offset, from.buffer(), start, bytes);
    Runnable end = connection.start(process, loop, write, part, done);
    scheduler.program(loop, chunk, spec.geometry().pagesIn(offset, bytes), end);
  }

  @Override
  public void reset(IoLoop loop, int chunk, Completion done) {
    Runnable part = () -> firmware.interruptReset(chunk);
    Runnable end = connection.start(process, loop, () -> firmware.reset(chunk), part, done);
    scheduler.erase(loop, chunk, end);
  }

  @Override
  public void flush(IoLoop loop, Completion done) {
    Runnable save;
    synchronized (firmware) {
      save = firmware.beginFlush();
    }
    BooleanSupplier flush =
        () -> {
          save.run();
          return true;
        };
    Runnable end = connection.start(process, loop, flush, NO_TRACE, done);
    loop.schedule(loop.nanoTime() + spec.timing().programNanos(), end);
  }

  @Override
  public void close() {
    connection.close(process);
    afterClose.run();
  }

  private ChunkInfo infoOf(int chunk) {
    synchronized (firmware) {
      return firmware.describe(chunk);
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
