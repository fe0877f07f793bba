package io.slabwise.libssd.guest;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The drives that guest/boot provides. */
enum GuestDrive {
  ZONED,
  PLAIN,
  FAULTY,
  /** Only with --fdp. */
  FDP;

  static final int SLAB_BYTES = 1 << 20;

  Path sysfs() {
    return Path.of("/sys/block/nvme" + ordinal() + "n1");
  }

  /** Checks the serial number first, so that no test can ever erase a real drive. */
  Path path() throws IOException {
    assertThat(Files.readString(sysfs().resolve("device/serial")).strip())
        .as("these tests run only under guest/test")
        .isEqualToIgnoringCase("slabwise-" + name());
    return Path.of("/dev").resolve(sysfs().getFileName());
  }

  Device open() throws IOException {
    return Devices.open(path(), new DeviceOptions(0, SLAB_BYTES, false));
  }
}
