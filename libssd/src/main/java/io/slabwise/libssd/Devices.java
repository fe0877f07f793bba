package io.slabwise.libssd;

import io.slabwise.libssd.Probe.Kind;
import io.slabwise.libssd.block.PlainDevice;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.linux.DeviceFileOpener;
import io.slabwise.libssd.linux.TemporaryFolders;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import io.slabwise.libssd.openchannel.nvme.OpenChannelDetector;
import io.slabwise.libssd.zoned.ZonedDevice;
import java.nio.file.Files;
import java.nio.file.Path;

/** Opens files and drives, finding out the kind of each. Throws {@link DeviceException}. */
public final class Devices {
  private Devices() {}

  /** Looks at a path without locking or changing it. */
  public static Probe probe(Path path) {
    TemporaryFolders.chooseForNativeCode(path.toAbsolutePath().resolveSibling(""));
    if (Files.notExists(path)) {
      return new Probe(Kind.MISSING, 0);
    }
    try (DeviceFile file = DeviceFileOpener.peek(path)) {
      if (ZonedDevice.isZoned(file)) {
        return new Probe(Kind.ZONED, ZonedDevice.capacityBytes(file));
      }
      // An open-channel drive holds less than its size where its addresses have holes.
      return OpenChannelDetector.find(file)
          .map(controller -> new Probe(Kind.OPEN_CHANNEL, controller.geometry().totalBytes()))
          .orElse(new Probe(file.isBlockDevice() ? Kind.BLOCK : Kind.FILE, file.sizeBytes()));
    }
  }

  /**
   * Opens and locks a device, for use with {@link NativeLoop}s. A file is created or extended to
   * the size asked for, and never shrunk. Nothing else is written, and a failure changes nothing.
   */
  public static Device open(Path path, DeviceOptions options) {
    TemporaryFolders.chooseForNativeCode(path.toAbsolutePath().resolveSibling(""));
    DeviceFile file = DeviceFileOpener.open(path, options);
    try {
      if (ZonedDevice.isZoned(file)) {
        return ZonedDevice.open(file, options);
      }
      return OpenChannelDetector.find(file)
          .<Device>map(controller -> new OpenChannelDevice(controller, options))
          .orElseGet(() -> PlainDevice.open(file, options));
    } catch (RuntimeException e) {
      file.abandon();
      throw e;
    }
  }
}
