package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.DeviceContract;
import org.junit.jupiter.api.AfterEach;

class ConventionalSsdDeviceTest extends DeviceContract {
  private final VirtualLoop virtualLoop = new VirtualLoop();
  private final Backing backing = Backing.memory();

  @Override
  protected IoLoop newLoop() {
    return virtualLoop;
  }

  @Override
  protected Device open() {
    var like = new NandGeometry(2, 2, 1, 8, 16 << 10);
    var ssd =
        new ConventionalSsd(
            SsdSpec.of(like, NandTiming.FAST, 256, 0.2, FtlVictimPolicy.GREEDY, 16), virtualLoop);
    return new ConventionalSsdDevice(
        ssd, new Geometry(16, 256 << 10, 512, 4096, 1, 1, 16, false), backing, true);
  }

  @AfterEach
  void freeBacking() {
    backing.close();
  }
}
