package io.slabwise.libssd.guest;

import static io.slabwise.libssd.IoStatus.DEVICE_LOST;
import static io.slabwise.libssd.IoStatus.FAILED;
import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static io.slabwise.libssd.contract.Refusals.assertRefused;
import static io.slabwise.libssd.guest.GuestDrive.FAULTY;
import static io.slabwise.libssd.guest.GuestDrive.PLAIN;
import static io.slabwise.libssd.guest.GuestDrive.SLAB_BYTES;
import static io.slabwise.libssd.guest.GuestDrive.ZONED;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.Probe;
import io.slabwise.libssd.Probe.Kind;
import io.slabwise.libssd.contract.Driver;
import io.slabwise.libssd.linux.Libc;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What only a kernel with drives of its own can show. */
class KernelDevicesIT {
  private static final DeviceOptions WHOLE = new DeviceOptions(0, SLAB_BYTES, false);
  private static final long SYS_SETFSUID = 122;

  @AutoClose private final NativeLoop loop = NativeLoop.open();
  private final byte[] unit = randomBytes(1, 4096);

  @Test
  void learnsKindsAndLimitsFromTheKernel() throws Exception {
    assertThat(loop.description()).isEqualTo("io_uring");
    assertThat(Devices.probe(ZONED.path())).isEqualTo(new Probe(Kind.ZONED, 32L * (12 << 20)));
    assertThat(Devices.probe(PLAIN.path())).isEqualTo(new Probe(Kind.BLOCK, 64 << 20));
    try (Device zoned = ZONED.open();
        Device plain = PLAIN.open()) {
      assertThat(zoned.geometry())
          .isEqualTo(new Geometry(32, 12 << 20, 4096, 4096, 1, 1, 6, false));
      assertThat(plain.geometry()).isEqualTo(new Geometry(64, 1 << 20, 512, 4096, 1, 1, 64, false));
      assertThat(plain.writeStreams(loop).reasonForNone()).contains("Linux 6.16");
    }
  }

  @Test
  void emptyZonesHeldOpenByAnotherProgramDoNotUseUpTheLimit() throws Exception {
    Shell.run("blkzone reset %s; blkzone open --count 6 %<s".formatted(ZONED.path()));
    try (Device device = ZONED.open()) {
      var driver = new Driver(device, loop);
      assertThat(driver.append(20, 0, unit)).isEqualTo(OK);
      assertThat(driver.erase(20)).isEqualTo(OK);
    }
  }

  @Test
  void erasingDiscardsThatSlabAndNoOther() throws Exception {
    byte[] data = randomBytes(2, SLAB_BYTES);
    try (Device device = PLAIN.open()) {
      var driver = new Driver(device, loop);
      for (int slab = 10; slab <= 12; slab++) {
        assertThat(driver.append(slab, 0, data)).isEqualTo(OK);
      }
      assertThat(driver.erase(11)).isEqualTo(OK);
      assertThat(driver.read(10, 0, SLAB_BYTES)).isEqualTo(data);
      assertThat(driver.read(11, 0, SLAB_BYTES)).isEqualTo(new byte[SLAB_BYTES]);
      assertThat(driver.read(12, 0, SLAB_BYTES)).isEqualTo(data);
    }
  }

  @Test
  void aBadBlockFailsAloneAndAnUnpluggedDriveIsLost() throws Exception {
    try (Device device = FAULTY.open()) {
      var driver = new Driver(device, loop);
      assertThat(device.geometry().pageBytes()).isEqualTo(4096);
      assertThat(driver.append(1, 0, unit)).isEqualTo(FAILED);
      assertThat(driver.tryRead(1, 0, new byte[4096])).isEqualTo(FAILED);
      assertThat(driver.append(2, 0, unit)).isEqualTo(OK);
      assertThat(driver.read(2, 0, unit.length)).isEqualTo(unit);

      Files.writeString(FAULTY.sysfs().resolve("device/device/remove"), "1");

      assertThat(driver.tryRead(2, 0, new byte[4096])).isEqualTo(DEVICE_LOST);
      assertThat(driver.append(3, 0, unit)).isEqualTo(DEVICE_LOST);
      assertThat(driver.erase(2)).isEqualTo(DEVICE_LOST);
    }
  }

  @Test
  void aMountedDriveIsRefusedAndItsFileSystemCanFillUp(@TempDir Path folder) throws Exception {
    Shell.run("mkfs.ext4 -qF %s; mount %<s %s".formatted(PLAIN.path(), folder));
    try {
      assertRefused(PLAIN.path(), WHOLE, "mounted");
      Path file = folder.resolve("slabs");
      assertRefused(file, new DeviceOptions(64 << 20, SLAB_BYTES, false), "No space left");
      assertThat(file).doesNotExist();
    } finally {
      Shell.run("umount " + folder);
    }
  }

  @Test
  void aDriveInUseIsRefusedButCanBeProbed() throws Exception {
    try (Device first = ZONED.open()) {
      assertRefused(ZONED.path(), WHOLE, "in use");
      assertThat(Devices.probe(ZONED.path()).sizeBytes()).isEqualTo(first.geometry().totalBytes());
    }
  }

  @Test
  void aMistypedSmallOrReadOnlyDriveIsRefused() throws Exception {
    Path typo = Path.of(PLAIN.path() + "x");
    assertRefused(typo, new DeviceOptions(SLAB_BYTES, SLAB_BYTES, false), "does not exist");
    assertThat(typo).doesNotExist();
    assertRefused(PLAIN.path(), new DeviceOptions(1L << 30, SLAB_BYTES, false), "smaller size");
    Shell.run("blockdev --setro " + PLAIN.path());
    try {
      assertRefused(PLAIN.path(), WHOLE, "read-only");
    } finally {
      Shell.run("blockdev --setrw " + PLAIN.path());
    }
  }

  @Test
  void aUserWithoutAccessIsToldSo() throws Exception {
    Path drive = PLAIN.path();
    int nobody = 65534;
    Libc.CALLS.syscall(SYS_SETFSUID, nobody, 0, 0, 0);
    try {
      assertRefused(drive, WHOLE, "permission denied");
    } finally {
      Libc.CALLS.syscall(SYS_SETFSUID, 0, 0, 0, 0);
    }
  }
}
