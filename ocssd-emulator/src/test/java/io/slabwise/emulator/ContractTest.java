package io.slabwise.emulator;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.DeviceContract;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.io.TempDir;

/** The device contract on each kind of simulated drive. */
class ContractTest {
  private static final Faults JITTER = Faults.seeded(1).withJitterNanos(1_000_000);

  @TempDir private static Path folder;

  abstract static class OnDrive extends DeviceContract {
    private final SimulatedDrive drive;

    OnDrive(SimulatedDrive drive) {
      this.drive = drive;
    }

    @Override
    protected Device open() {
      return drive.open();
    }

    @Override
    protected IoLoop newLoop() {
      return new VirtualLoop();
    }

    @AfterEach
    void closeDrive() {
      drive.close();
    }
  }

  @Nested
  class ServedFdp extends DeviceContract {
    @Override
    protected Device open() {
      return EmulatorPreset.FDP.open(16 << 20, 256 << 10);
    }

    /** It forgets everything when it closes, so it stays open. */
    @Override
    protected void reopen() throws Exception {
      if (device == null) {
        super.reopen();
      }
    }
  }

  @Nested
  class StrictRules extends OnDrive {
    StrictRules() {
      super(
          new CrashableSsd(CrashableSsd.strictSpec(64, 64 << 10, 3), 0, Backing.memory(), JITTER));
    }
  }

  @Nested
  class SeveralBlocksToASlabAndSomeBad extends OnDrive {
    private static final NandGeometry ODD = new NandGeometry(3, 2, 17, 6, 8192);

    SeveralBlocksToASlabAndSomeBad() {
      super(
          new CrashableSsd(
              new DriveSpec("odd", ODD, NandTiming.FAST, 2, 5, 4, false),
              3L * ODD.blockBytes(),
              Backing.memory(),
              JITTER.withFactoryBadShare(0.05)));
    }
  }

  @Nested
  class PaperDrive extends OnDrive {
    PaperDrive() {
      super(
          new CrashableSsd(EmulatorPreset.PAPER.spec(30L << 30), 0, Backing.memory(), Faults.NONE));
    }
  }

  @Nested
  class InAFileOnTheRealClock extends OnDrive {
    InAFileOnTheRealClock() {
      super(
          new CrashableSsd(
              EmulatorPreset.SMALL.spec(64 << 20), 0, Backing.temporaryFile(folder), Faults.NONE));
    }

    @Override
    protected IoLoop newLoop() {
      return NativeLoop.open();
    }
  }

  @Nested
  class PlainFile extends OnDrive {
    PlainFile() {
      super(new SimulatedFile(64, 64 << 10, JITTER));
    }
  }
}
