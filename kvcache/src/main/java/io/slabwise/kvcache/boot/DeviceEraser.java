package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.Probe;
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
  /** As far as the check for a blank device reads. */
  private static final long ZEROED_BYTES = 1024L * MIB;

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
      zeroBlockDevice(path, SlabSizing.forFile(settings, wantedBytes));
    }
    return settings.sizeBytes();
  }

  private static void eraseSlabs(Path path, long slabBytes, boolean force) {
    try (IoLoop loop = NativeLoop.open();
        Device device = Devices.open(path, new DeviceOptions(0, slabBytes, false))) {
      requireBlank(path, force || DeviceSurvey.of(device, loop).isBlank());
      for (int slab = 0; slab < device.geometry().slabCount(); slab++) {
        int number = slab;
        if (device.report(slab).writtenBytes() != 0 && !device.report(slab).bad()) {
          await(loop, done -> device.erase(loop, number, done));
        }
      }
    }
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

  /** Zeroes all that the checks for a blank device look at. */
  private static void zeroBlockDevice(Path path, long slabBytes) {
    int unitBytes = JournalBlock.BYTES;
    try (IoLoop loop = NativeLoop.open();
        Device device = Devices.open(path, new DeviceOptions(0, slabBytes, false));
        Memory zeros = Memory.allocate((int) Math.min(slabBytes, ZEROED_BYTES))) {
      int slabs = device.geometry().slabCount();
      for (int slab = 0; slab < slabs; slab++) {
        int number = slab;
        int bytes = slab * slabBytes < ZEROED_BYTES ? zeros.buffer().capacity() : unitBytes;
        boolean ok =
            await(loop, done -> device.erase(loop, number, done))
                && await(loop, done -> device.append(loop, number, 0, zeros, 0, bytes, done));
        if (!ok) {
          throw new DeviceException(
              "cannot write to slab %d of %s; check the drive".formatted(slab, path));
        }
      }
      await(loop, done -> device.sync(loop, done));
      try (FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE)) {
        long endBytes = Devices.probe(path).sizeBytes();
        channel.write(ByteBuffer.allocate(MIB), Math.max(0, endBytes - MIB));
        channel.force(false);
      } catch (IOException e) {
        throw new DeviceException(
            "cannot write to the end of %s (%s); check the drive".formatted(path, e), e);
      }
    }
  }

  private static boolean await(IoLoop loop, Consumer<Completion> operation) {
    int[] result = {0};
    operation.accept(status -> result[0] = status == IoStatus.OK ? 1 : -1);
    loop.runUntil(() -> result[0] != 0);
    return result[0] > 0;
  }
}
