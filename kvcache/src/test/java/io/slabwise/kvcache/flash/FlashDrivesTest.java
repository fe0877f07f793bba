package io.slabwise.kvcache.flash;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import java.util.List;
import org.junit.jupiter.api.Test;

class FlashDrivesTest {
  private static final int SLABS = 16;
  private static final int SLAB_BYTES = 32 << 10;

  @Test
  void aStartThatLosesADriveEndsOnlyOnceTheOthersAreDoneWithItsMemory() {
    try (Device first = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE).open();
        Device second = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE).open();
        var flash =
            new FlashDrives(
                List.of(first, second), List.of(identity(1), identity(2)), new VirtualLoop());
        Memory page = Memory.allocate(4096)) {
      flash.append(flash.slabs().get(0), 0, page, 4096, ok -> {});
      flash.lose(flash.drives().get(1), "it is unplugged");

      assertThatThrownBy(flash::requireAllDrives).isInstanceOf(DeviceException.class);
      assertThat(flash.isIdle()).isTrue();
    }
  }

  @Test
  void writesAreNotDurableUntilTheirSyncHasEnded() {
    var loop = new VirtualLoop();
    try (Device device = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE).open();
        var flash = new FlashDrives(List.of(device), List.of(identity(1)), loop)) {
      Drive drive = flash.drives().get(0);
      flash.sync(drive, ok -> {});
      assertThat(drive.hasUnsyncedWrites()).isTrue();

      loop.runUntil(flash::isIdle);
      assertThat(drive.hasUnsyncedWrites()).isFalse();
    }
  }

  private static DeviceIdentity identity(int number) {
    return new DeviceIdentity(1, number, SLAB_BYTES, SLABS, 8, Mode.CACHE, 2, 4096);
  }
}
