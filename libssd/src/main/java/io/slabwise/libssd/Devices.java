package io.slabwise.libssd;

import io.slabwise.libssd.Probe.Kind;
import io.slabwise.libssd.block.PlainDevice;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.openchannel.nvme.OpenChannelDetector;
import io.slabwise.libssd.zoned.ZonedDevice;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Opens files and drives, finding out which kind each is. Failures are {@link DeviceException}s.
 */
public final class Devices {
  private Devices() {}

  /** Looks at a path without locking or changing it. */
  public static Probe probe(Path path) {
    if (Files.notExists(path)) {
      return new Probe(Kind.MISSING, 0);
    }
    try (DeviceFile file = DeviceFile.peek(path)) {
      Kind kind = kindOf(file);
      long sizeBytes =
          switch (kind) {
            case ZONED -> ZonedDevice.capacityBytes(file);
            case OPEN_CHANNEL -> OpenChannelDetector.capacityBytes(file);
            default -> file.sizeBytes();
          };
      return new Probe(kind, sizeBytes);
    }
  }

  /**
   * Opens and locks a device, for use with {@link NativeLoop}s. A file is created or extended to
   * the size asked for, and never shrunk. Nothing else is written, and a failure changes nothing.
   */
  public static Device open(Path path, DeviceOptions options) {
    DeviceFile file = DeviceFile.open(path, options);
    try {
      return switch (kindOf(file)) {
        case ZONED -> ZonedDevice.open(file, options);
        case OPEN_CHANNEL -> OpenChannelDetector.open(file, options);
        default -> PlainDevice.open(file, options);
      };
    } catch (RuntimeException e) {
      file.abandon();
      throw e;
    }
  }

  private static Kind kindOf(DeviceFile file) {
    if (!file.isBlockDevice()) {
      return Kind.FILE;
    }
    if (ZonedDevice.isZoned(file)) {
      return Kind.ZONED;
    }
    return OpenChannelDetector.isOpenChannel(file) ? Kind.OPEN_CHANNEL : Kind.BLOCK;
  }
}
