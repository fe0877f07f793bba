package io.slabwise.emulator;

import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.Driver;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EmulatedSsdTest {
  private static final NandGeometry FLASH = new NandGeometry(2, 1, 4, 4, 4096);

  private final VirtualLoop loop = new VirtualLoop();

  @Test
  void closesOnlyWhenIdleAndThenTakesNoCommands() {
    Device device = open(Backing.memory());
    var synced = new boolean[1];
    device.sync(loop, status -> synced[0] = true);
    assertThatIllegalStateException().isThrownBy(device::close).withMessageContaining("in flight");

    loop.runUntil(() -> synced[0]);
    device.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> device.sync(loop, status -> {}))
        .withMessageContaining("has closed");
  }

  @Test
  void isLostForGoodOnceItsFileFails(@TempDir Path folder) {
    Backing file = Backing.temporaryFile(folder);
    try (Device device = open(file)) {
      var driver = new Driver(device, loop);
      file.close();
      assertThat(driver.append(0, 0, randomBytes(1, 4096))).isEqualTo(IoStatus.DEVICE_LOST);
      assertThat(driver.sync()).isEqualTo(IoStatus.DEVICE_LOST);
    }
  }

  private static Device open(Backing backing) {
    var nand = new Nand(FLASH, backing);
    return EmulatedSsd.open(DriveSpec.of(FLASH, NandTiming.FAST), 0, nand);
  }
}
