package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.Probe;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.linux.DeviceFileOpener;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.function.Consumer;

/** Makes a device blank. */
final class DeviceEraser {
  private DeviceEraser() {}

  /**
   * Without {@code force}, only checks that it is blank already. Returns the size to format it
   * with: an emptied file keeps its size, unless the settings give another.
   */
  static long makeBlank(Path path, Settings settings, boolean force) {
    Probe probe = Devices.probe(path);
    long hasBytes = probe.sizeBytes();
    long wantedBytes = settings.sizeBytes() == Settings.AUTO ? hasBytes : settings.sizeBytes();
    boolean isFile = probe.kind() == Probe.Kind.FILE;
    if (probe.kind() == Probe.Kind.MISSING || hasBytes == 0) {
      return settings.sizeBytes();
    }
    if (!isFile && probe.kind() != Probe.Kind.BLOCK) {
      eraseSlabs(path, SlabSizing.forFile(settings, hasBytes), force);
    } else if (!force) {
      requireBlank(
          path, ExistingContents.of(path, hasBytes, isFile).equals(ExistingContents.BLANK));
    } else if (isFile) {
      emptyFile(path);
      return SlabSizing.isLargeEnough(settings, hasBytes) ? wantedBytes : settings.sizeBytes();
    } else {
      zeroBlockDevice(path, hasBytes, SlabSizing.forFile(settings, wantedBytes));
    }
    return settings.sizeBytes();
  }

  private static void eraseSlabs(Path path, long slabBytes, boolean force) {
    try (IoLoop loop = NativeLoop.open();
        Device device = Devices.open(path, new DeviceOptions(0, slabBytes, false))) {
      requireBlank(path, force || DeviceSurvey.of(device, loop).isBlank());
      eraseSlabs(device, loop);
    }
  }

  /** A slab without a write pointer, as a conventional zone is, keeps its labels when erased. */
  static void eraseSlabs(Device device, IoLoop loop) {
    int bytes = ByteSizes.roundUp(JournalBlock.BYTES, device.geometry().writeUnitBytes());
    try (Memory zeros = Memory.allocate(bytes)) {
      for (int slab = 0; slab < device.geometry().slabCount(); slab++) {
        int number = slab;
        SlabReport report = device.report(slab);
        if (report.writtenBytes() != 0 && !report.bad()) {
          await(loop, done -> device.erase(loop, number, done));
          if (report.writtenBytes() == SlabReport.UNKNOWN) {
            await(loop, done -> device.append(loop, number, 0, zeros, 0, bytes, done));
            await(loop, done -> device.finish(loop, number, done));
          }
        }
      }
    }
    await(loop, done -> device.sync(loop, done));
  }

  private static void requireBlank(Path path, boolean blank) {
    if (!blank) {
      throw new ConfigException(path + " is not blank; give --force to erase all that it holds");
    }
  }

  @SuppressWarnings("try") // The device is opened for its lock, which shows that it is not in use.
  private static void emptyFile(Path path) {
    try (DeviceFile lock = DeviceFileOpener.lockExisting(path, false);
        FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE)) {
      channel.truncate(0);
    } catch (IOException e) {
      throw new DeviceException(
          "cannot empty %s (%s); check its permissions".formatted(path, e), e);
    }
  }

  /**
   * Discards it, which may leave any bytes, and zeroes all that the checks for a blank one read.
   */
  private static void zeroBlockDevice(Path path, long sizeBytes, long slabBytes) {
    try (IoLoop loop = NativeLoop.open();
        Device device = Devices.open(path, new DeviceOptions(0, slabBytes, false));
        FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE)) {
      for (int slab = 0; slab < device.geometry().slabCount(); slab++) {
        int number = slab;
        await(loop, done -> device.erase(loop, number, done));
      }
      zeroEvery(channel, MIB, MIB, Math.min(sizeBytes, ExistingContents.BLANK_CHECK_BYTES));
      zeroEvery(channel, slabBytes, JournalBlock.BYTES, sizeBytes);
      zeroEvery(
          channel, ExistingContents.sampleStepBytes(sizeBytes), JournalBlock.BYTES, sizeBytes);
      zero(channel, Math.max(0, sizeBytes - MIB), sizeBytes);
      channel.force(false);
    } catch (IOException e) {
      throw new DeviceException("cannot write to %s (%s); check the drive".formatted(path, e), e);
    }
  }

  private static void zeroEvery(FileChannel channel, long stepBytes, int bytes, long end)
      throws IOException {
    for (long position = 0; position < end; position += stepBytes) {
      zero(channel, position, Math.min(end, position + bytes));
    }
  }

  private static void zero(FileChannel channel, long from, long end) throws IOException {
    var zeros = ByteBuffer.allocate((int) (end - from));
    while (zeros.hasRemaining()) {
      channel.write(zeros, from + zeros.position());
    }
  }

  private static void await(IoLoop loop, Consumer<Completion> operation) {
    boolean[] isDone = {false};
    operation.accept(status -> isDone[0] = true);
    loop.runUntil(() -> isDone[0]);
  }
}
