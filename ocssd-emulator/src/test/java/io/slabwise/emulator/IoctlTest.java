package io.slabwise.emulator;

import static io.slabwise.emulator.FakeKernel.CHUNK_SECTORS;
import static io.slabwise.emulator.FakeKernel.SECTOR;
import static io.slabwise.libssd.IoStatus.DEVICE_LOST;
import static io.slabwise.libssd.IoStatus.FAILED;
import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.contract.DeviceContract;
import io.slabwise.libssd.contract.Driver;
import io.slabwise.libssd.openchannel.nvme.OpenChannelDetector;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;

/** The back end for real open-channel drives, down to the bytes of its ioctls. */
class IoctlTest {
  private static final int UNIT = 8 * SECTOR;
  private static final int CHUNK = CHUNK_SECTORS * SECTOR;

  abstract static class OnFakeKernel extends DeviceContract {
    final FakeKernel kernel;

    OnFakeKernel(boolean lightNvm) {
      kernel = new FakeKernel(lightNvm);
    }

    @Override
    protected Device open() {
      return kernel.open(0, false);
    }

    @AfterEach
    void noCommandWasMalformed() {
      kernel.verifyAndFree();
    }

    @Test
    void geometryComesFromTheDrive() {
      assertThat(device.geometry()).isEqualTo(new Geometry(45, CHUNK, SECTOR, UNIT, 3, 3, 4, true));
    }

    @Test
    void writePointersAndWearComeFromTheDriveHoweverItCounts() throws Exception {
      driver.append(9, 0, randomBytes(1, CHUNK));
      driver.erase(9);
      driver.append(9, 0, randomBytes(2, UNIT));
      driver.append(44, 0, randomBytes(3, CHUNK));
      for (boolean absolute : new boolean[] {false, true}) {
        kernel.absoluteWritePointers = absolute;
        reopen();
        assertThat(device.report(9)).isEqualTo(new SlabReport(UNIT, 1, false));
        assertThat(device.report(44)).isEqualTo(new SlabReport(CHUNK, 0, false));
        assertThat(device.report(43)).isEqualTo(new SlabReport(0, 0, false));
      }
    }

    @Test
    void aWriteThatFailsAndLeavesItsChunkOpenLosesNothingEarlier() throws Exception {
      byte[] data = randomBytes(4, UNIT);
      driver.append(0, 0, data);
      kernel.skippedWrites = 2;

      assertThat(driver.append(0, UNIT, data)).isEqualTo(FAILED);

      assertThat(driver.read(0, 0, UNIT)).isEqualTo(data);
      reopen();
      assertThat(device.report(0).writtenBytes()).isEqualTo(CHUNK);
      assertThat(driver.erase(0)).isEqualTo(OK);
    }

    @Test
    void correctedDataIsGoodAndUnreadableDataIsNot() {
      byte[] data = randomBytes(5, CHUNK);
      driver.append(0, 0, data);
      kernel.readStatus = 0x2D0;
      assertThat(driver.read(0, 0, CHUNK)).isEqualTo(data);
      kernel.readStatus = 0x281;
      assertThat(driver.tryRead(0, 0, new byte[SECTOR])).isEqualTo(FAILED);
    }

    @Test
    void aDriveThatAnswersNothingIsLost() {
      kernel.errno = 19;
      assertThat(driver.append(0, 0, new byte[UNIT])).isEqualTo(DEVICE_LOST);
      assertThat(driver.erase(1)).isEqualTo(DEVICE_LOST);
    }

    @Test
    void aReadOnlyDeviceDoesNotPadToReachAHiddenTail() {
      byte[] data = randomBytes(6, 3 * UNIT);
      driver.append(0, 0, data);
      long programs = kernel.nand.counts().programs();
      try (Device readOnly = kernel.open(0, true)) {
        var reader = new Driver(readOnly, loop);
        assertThat(data).startsWith(reader.read(0, 0, 12 * SECTOR));
        assertThat(reader.tryRead(0, 12 * SECTOR, new byte[SECTOR])).isEqualTo(FAILED);
        assertThatIllegalStateException().isThrownBy(() -> reader.erase(0));
      }
      assertThat(kernel.nand.counts().programs()).isEqualTo(programs);
    }
  }

  @Nested
  class LightNvm extends OnFakeKernel {
    LightNvm() {
      super(true);
    }
  }

  @Nested
  class Passthrough extends OnFakeKernel {
    Passthrough() {
      super(false);
    }
  }

  @Nested
  class Detection {
    private final FakeKernel kernel = new FakeKernel(false);

    @AfterEach
    void noCommandWasMalformed() {
      kernel.verifyAndFree();
    }

    @Test
    void anOrdinaryDriveIsNeverSentTheVendorCommand() {
      kernel.namespace.put(384, (byte) 0);
      assertThat(OpenChannelDetector.find(kernel)).isEmpty();
      assertThat(kernel.adminOpcodes).containsExactly(0x06);
    }

    @Test
    void withoutPrivilegeOnlyAKnownOpenChannelDriveIsRefused() {
      kernel.errno = 13;
      assertThat(OpenChannelDetector.find(kernel)).isEmpty();
      kernel.attributes.put("device/device/vendor", "0x1d1d");
      assertRefused(0, "CAP_SYS_ADMIN");
    }

    @Test
    void refusesAPartition() {
      kernel.attributes.put("partition", "1");
      assertRefused(0, "name the drive itself");
    }

    @Test
    void refusesVersionOne() {
      kernel.geometry.put(0, (byte) 1);
      assertRefused(0, "version 1.2");
    }

    @Test
    void refusesInlineMetadata() {
      kernel.namespace.put(26, (byte) 0x11);
      assertRefused(0, "separate metadata");
    }

    @Test
    void refusesASmallestWriteThatNoCommandCanCarry() {
      kernel.geometry.putInt(128, 48);
      assertRefused(0, "cannot follow its geometry");
    }

    @Test
    void longHiddenTailsLowerTheOpenLimit() {
      kernel.geometry.putInt(136, 256).putInt(140, 0).putInt(144, 0);
      assertThat(kernel.open(0, false).geometry().maxOpenSlabs()).isEqualTo(16);
    }

    @Test
    void usesPartOfTheDriveButNoMoreThanThereIs() {
      assertThat(kernel.open(10L * CHUNK, false).geometry().slabCount()).isEqualTo(10);
      assertRefused(46L * CHUNK, "ask for");
      assertRefused(CHUNK - 1, "ask for");
    }

    private void assertRefused(long sizeBytes, String words) {
      assertThatExceptionOfType(DeviceException.class)
          .isThrownBy(() -> kernel.open(sizeBytes, false))
          .withMessageContainingAll("/dev/fake", words);
    }
  }
}
