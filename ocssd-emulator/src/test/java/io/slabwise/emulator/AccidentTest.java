package io.slabwise.emulator;

import static io.slabwise.libssd.IoStatus.DEVICE_LOST;
import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.Driver;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;

/** Each accident really happens, and each broken rule throws, on both kinds of drive. */
class AccidentTest {
  private static final int UNIT = 4096;
  private static final int SLAB = 16 * UNIT;
  private static final Faults FAULTS = Faults.seeded(1).withJitterNanos(500_000);

  abstract static class OnDrive {
    final VirtualLoop loop = new VirtualLoop();
    final SimulatedDrive drive;
    final Memory memory = Memory.allocate(SLAB);
    final byte[] data = randomBytes(0, SLAB);
    Driver driver;

    OnDrive(SimulatedDrive drive) {
      this.drive = drive;
    }

    @BeforeEach
    void restart() {
      loop.close();
      driver = new Driver(drive.open(), loop);
    }

    @AfterEach
    void free() {
      drive.close();
      memory.close();
    }

    @Test
    void aKillLeavesAnAppendDonePartlyDoneOrNotDone() {
      Set<String> outcomes = new HashSet<>();
      for (int round = 0; round < 100; round++) {
        byte[] fresh = randomBytes(round, 2 * UNIT);
        memory.buffer().put(0, fresh);
        driver.erase(0);
        driver.device().append(loop, 0, 0, memory, 0, fresh.length, s -> outcomes.add("completed"));
        loop.poll();
        drive.killProcess();
        loop.advance(1_000_000_000);
        restart();
        outcomes.add(shareOf(survivors(0, fresh), fresh));
      }
      assertThat(outcomes).containsExactlyInAnyOrder("none", "some", "all");
    }

    @Test
    void aPowerCutLosesTearsAndReordersUnsyncedAppends() {
      Set<String> outcomes = new HashSet<>();
      for (int round = 0; round < 300; round++) {
        byte[] fresh = randomBytes(round, 2 * UNIT);
        List.of(0, 1).forEach(driver::erase);
        driver.append(0, 0, fresh);
        driver.append(1, 0, fresh);
        drive.cutPower();
        restart();
        outcomes.add(shareOf(survivors(0, fresh), fresh) + shareOf(survivors(1, fresh), fresh));
      }
      assertThat(outcomes).contains("nonenone", "noneall", "someall", "allsome", "allall");
    }

    @Test
    void aSyncCoversOnlyWhatHadCompletedWhenItBegan() {
      Set<String> outcomes = new HashSet<>();
      for (int round = 0; round < 100; round++) {
        byte[] fresh = randomBytes(round, UNIT);
        memory.buffer().put(0, fresh);
        driver.erase(0);
        List<String> order = new ArrayList<>();
        driver.device().append(loop, 0, 0, memory, 0, UNIT, s -> order.add("append"));
        driver.device().sync(loop, s -> order.add("sync"));
        loop.runUntil(() -> order.size() == 2);
        drive.cutPower();
        restart();
        outcomes.add(order.get(0) + " first, " + shareOf(survivors(0, fresh), fresh));
      }
      assertThat(outcomes).contains("append first, none", "sync first, none");
    }

    @Test
    void damageIsSilentAndStaysWhereItWasAimed() {
      driver.append(5, 0, data);
      drive.flipBit(5, 100);
      drive.destroy(5, 6 * UNIT, 3 * UNIT);

      BitSet changed = BitSet.valueOf(driver.read(5, 0, SLAB));
      changed.xor(BitSet.valueOf(data));
      assertThat(changed.nextSetBit(0) / 8).isEqualTo(100);
      assertThat(changed.get(8 * 6 * UNIT, 8 * 9 * UNIT).cardinality())
          .isGreaterThan(10 * UNIT)
          .isEqualTo(changed.cardinality() - 1);
    }

    @Test
    void aLostDriveFailsEverythingAndMayComeBack() {
      driver.append(0, 0, data);
      drive.setLost(true);
      List<IoStatus> heard =
          List.of(
              driver.append(1, 0, data),
              driver.append(1, 0, data),
              driver.tryRead(0, 0, new byte[UNIT]),
              driver.finish(0),
              driver.erase(0),
              driver.sync());
      assertThat(heard).containsOnly(DEVICE_LOST);

      driver.device().close();
      drive.setLost(false);
      restart();
      assertThat(driver.read(0, 0, SLAB)).isEqualTo(data);
    }

    @Test
    void appendsOutOfPlaceThrow() {
      driver.append(0, 0, new byte[UNIT]);
      assertThatIllegalStateException().isThrownBy(() -> driver.append(0, 0, new byte[UNIT]));
      assertThatIllegalArgumentException().isThrownBy(() -> driver.append(0, UNIT, new byte[512]));
      driver.finish(0);
      assertThatIllegalStateException().isThrownBy(() -> driver.append(0, UNIT, new byte[UNIT]));
      driver.device().append(loop, 1, 0, memory, 0, UNIT, status -> {});
      assertThatIllegalStateException().isThrownBy(() -> driver.append(1, UNIT, new byte[UNIT]));
    }

    @Test
    void oneOpenSlabTooManyThrows() {
      assertThat(driver.append(0, 0, new byte[UNIT])).isEqualTo(OK);
      assertThat(driver.append(1, 0, new byte[UNIT])).isEqualTo(OK);
      assertThatIllegalStateException().isThrownBy(() -> driver.append(2, 0, new byte[UNIT]));
    }

    @Test
    void onlyOneProcessHasTheDrive() {
      assertThatIllegalStateException().isThrownBy(drive::open);
      drive.killProcess();
      assertThatIllegalStateException().isThrownBy(driver::sync);
    }

    /** Which 512-byte sectors at the start of a slab hold the given bytes. */
    BitSet survivors(int slab, byte[] expected) {
      byte[] found = driver.read(slab, 0, expected.length);
      BitSet sectors = new BitSet();
      for (int at = 0; at < found.length; at += 512) {
        sectors.set(at / 512, Arrays.equals(found, at, at + 512, expected, at, at + 512));
      }
      return sectors;
    }

    private static String shareOf(BitSet sectors, byte[] of) {
      return sectors.isEmpty() ? "none" : sectors.cardinality() * 512 == of.length ? "all" : "some";
    }
  }

  @Nested
  class OpenChannel extends OnDrive {
    OpenChannel() {
      super(
          new CrashableSsd(
              CrashableSsd.strictSpec(32, SLAB / 2, 2), SLAB, Backing.memory(), FAULTS));
    }

    @Test
    void aSlabIsARunOfBlocksInOneLunAndNeighboursLieOnOtherChannels() {
      List.of(0, 1, 6).forEach(slab -> driver.append(slab, 0, data));
      BitSet written = new BitSet();
      for (int block = 0; block < 32; block++) {
        written.set(block, ((CrashableSsd) drive).nand().writtenPages(block) > 0);
      }
      assertThat(written.stream()).containsExactly(0, 1, 10, 11, 16, 17);
    }

    @Test
    void anEraseThatIsCutShortLeavesNoHole() {
      driver.append(0, 0, data);
      driver.device().erase(loop, 0, status -> {});
      loop.runUntil(() -> ((CrashableSsd) drive).nand().counts().erases() == 1);
      drive.killProcess();
      restart();
      assertThat(driver.device().report(0).writtenBytes()).isLessThanOrEqualTo(SLAB / 2);
    }

    @Test
    void slabsLeftOpenByAKillStillCountAsOpen() {
      List.of(0, 1).forEach(slab -> driver.append(slab, 0, new byte[UNIT]));
      drive.killProcess();
      restart();
      assertThat(driver.device().report(0).writtenBytes()).isEqualTo(UNIT);
      assertThat(driver.finish(0)).isEqualTo(OK);
      assertThat(driver.append(2, 0, new byte[UNIT])).isEqualTo(OK);
      assertThatIllegalStateException().isThrownBy(() -> driver.append(3, 0, new byte[UNIT]));
    }
  }

  @Nested
  class PlainFile extends OnDrive {
    PlainFile() {
      super(new SimulatedFile(new Geometry(16, SLAB, 512, UNIT, 1, 1, 2, false), FAULTS));
    }

    @Test
    void anEraseDestroysNothing() {
      driver.append(0, 0, data);
      driver.erase(0);
      driver.sync();
      assertThat(driver.read(0, 0, SLAB)).isEqualTo(data);
    }

    @Test
    void eachSectorMayKeepAnyVersionSinceTheLastSync() {
      boolean mixed = false;
      for (int round = 0; round < 50; round++) {
        List<byte[]> versions = new ArrayList<>();
        for (int version = 0; version < 3; version++) {
          versions.add(randomBytes(3 * round + version, SLAB));
          driver.erase(0);
          driver.append(0, 0, versions.get(version));
          if (version == 0) {
            driver.sync();
          }
        }
        drive.cutPower();
        restart();
        var sectors =
            versions.stream().mapToInt(v -> survivors(0, v).cardinality()).summaryStatistics();
        assertThat(sectors.getSum()).isEqualTo(SLAB / 512);
        mixed |= sectors.getMin() > 0;
      }
      assertThat(mixed).isTrue();
    }
  }
}
