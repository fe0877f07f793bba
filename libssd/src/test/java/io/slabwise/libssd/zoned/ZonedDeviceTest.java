package io.slabwise.libssd.zoned;

import static io.slabwise.libssd.IoStatus.FAILED;
import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static io.slabwise.libssd.contract.StrictZonedDrive.CLOSED;
import static io.slabwise.libssd.contract.StrictZonedDrive.EMPTY;
import static io.slabwise.libssd.contract.StrictZonedDrive.EXPLICITLY_OPEN;
import static io.slabwise.libssd.contract.StrictZonedDrive.FULL;
import static io.slabwise.libssd.contract.StrictZonedDrive.IMPLICITLY_OPEN;
import static io.slabwise.libssd.contract.StrictZonedDrive.NO_POINTER;
import static io.slabwise.libssd.contract.StrictZonedDrive.OFFLINE;
import static io.slabwise.libssd.contract.StrictZonedDrive.READ_ONLY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.Driver;
import io.slabwise.libssd.contract.StrictZonedDrive;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ZonedDeviceTest {
  private static final int UNIT = 4096;
  private static final int ZONE = 256 << 10;
  private static final int CAPACITY = 192 << 10;

  private final VirtualLoop loop = new VirtualLoop();
  private final StrictZonedDrive drive = new StrictZonedDrive(8, ZONE, CAPACITY, 2, 3);
  private final byte[] unit = randomBytes(1, UNIT);

  @Test
  void aSlabIsAZonesCapacity() {
    assertThat(ZonedDevice.isZoned(drive)).isTrue();
    assertThat(drive.open().geometry())
        .isEqualTo(new Geometry(8, CAPACITY, 4096, UNIT, 1, 1, 2, false));
    assertThat(ZonedDevice.capacityBytes(drive)).isEqualTo(8L * CAPACITY);
  }

  @Test
  void aReportWithoutCapacitiesMeansWholeZones() {
    drive.reportsCapacity = false;
    assertThat(drive.open().geometry().slabBytes()).isEqualTo(ZONE);
  }

  @ParameterizedTest
  @CsvSource({"0, 0, 8", "5, 0, 5", "0, 6, 6", "4, 6, 4", "14, 14, 8"})
  void keepsToTheLowerOfTheOpenAndActiveLimits(int open, int active, int expected) {
    var limited = new StrictZonedDrive(8, ZONE, CAPACITY, open, active);
    assertThat(limited.open().geometry().maxOpenSlabs()).isEqualTo(expected);
  }

  @Test
  void reachesTheLastOfThousandsOfGibibyteZones() {
    var large = new StrictZonedDrive(3000, 1 << 30, 64 << 10, 0, 0);
    var driver = new Driver(large.open(), loop);
    assertThat(driver.device().geometry().slabCount()).isEqualTo(3000);
    assertThat(driver.append(2999, 0, unit)).isEqualTo(OK);
    assertThat(large.zones.get(2999).pointer).isEqualTo(UNIT);
  }

  @Test
  void reportsEachZonesPointerAndHealth() {
    int[] conditions = {NO_POINTER, EMPTY, IMPLICITLY_OPEN, CLOSED, FULL, READ_ONLY, OFFLINE};
    for (int i = 0; i < conditions.length; i++) {
      drive.zones.get(i).condition = conditions[i];
    }
    drive.zones.get(2).pointer = UNIT;
    drive.zones.get(3).pointer = 5 * UNIT;
    assertThat(IntStream.range(0, conditions.length).mapToObj(drive.open()::report))
        .containsExactly(
            new SlabReport(SlabReport.UNKNOWN, 0, false),
            new SlabReport(0, 0, false),
            new SlabReport(UNIT, 0, false),
            new SlabReport(5 * UNIT, 0, false),
            new SlabReport(CAPACITY, 0, false),
            new SlabReport(CAPACITY, 0, true),
            new SlabReport(0, 0, true));
  }

  @Test
  void aZoneLeftOpenCanBeContinuedOrFinished() {
    Driver first = open();
    first.append(0, 0, unit);
    first.append(1, 0, unit);
    Driver second = open();
    assertThat(second.append(0, UNIT, unit)).isEqualTo(OK);
    assertThat(second.finish(1)).isEqualTo(OK);
    assertThat(drive.zones.get(0).pointer).isEqualTo(2 * UNIT);
    assertThat(drive.zones.get(1).condition).isEqualTo(FULL);
  }

  @Test
  void emptyZonesThatAnotherProgramHeldOpenAreLetGoUnlessReadOnly() {
    drive.zones.get(6).condition = EXPLICITLY_OPEN;
    ZonedDevice.open(drive, new DeviceOptions(0, 0, true));
    assertThat(drive.zonesIn(EXPLICITLY_OPEN)).isOne();
    drive.open();
    assertThat(drive.zonesIn(EMPTY)).isEqualTo(8);
  }

  @Test
  void aFailedAppendFreesItsActiveZoneAndKeepsEarlierData() {
    Driver driver = open();
    drive.zones.get(0).writesUntilFailure = 2;
    assertThat(driver.append(0, 0, unit)).isEqualTo(OK);
    assertThat(driver.append(0, UNIT, randomBytes(2, CAPACITY - UNIT))).isEqualTo(FAILED);
    assertThat(drive.zones.get(0).condition).isEqualTo(FULL);
    assertThat(driver.read(0, 0, UNIT)).isEqualTo(unit);
    assertThatIllegalStateException().isThrownBy(() -> driver.append(0, UNIT, unit));
    assertThat(driver.erase(0)).isEqualTo(OK);
    assertThat(driver.append(0, 0, unit)).isEqualTo(OK);
  }

  @Test
  void aZoneThatTurnsReadOnlyKeepsItsDataAndOneThatGoesOfflineFailsAlone() {
    Driver driver = open();
    driver.append(0, 0, unit);
    driver.append(1, 0, unit);
    drive.zones.get(0).condition = READ_ONLY;
    drive.zones.get(1).condition = OFFLINE;
    assertThat(driver.append(0, UNIT, unit)).isEqualTo(FAILED);
    assertThat(driver.erase(0)).isEqualTo(FAILED);
    assertThat(driver.read(0, 0, UNIT)).isEqualTo(unit);
    assertThat(driver.tryRead(1, 0, new byte[UNIT])).isEqualTo(FAILED);
    assertThat(driver.erase(1)).isEqualTo(FAILED);
    assertThat(driver.append(2, 0, unit)).isEqualTo(OK);
  }

  @Test
  void aFullSlabInARoomierZoneNoLongerCountsAsActive() {
    drive.zones.get(7).capacity = CAPACITY - UNIT;
    assertThat(open().append(0, 0, randomBytes(3, CAPACITY - UNIT))).isEqualTo(OK);
    assertThat(drive.zones.get(0).condition).isEqualTo(FULL);
  }

  @Test
  void misuseThrowsBeforeItReachesTheDrive() {
    Device device = drive.open();
    try (Memory memory = Memory.allocate(UNIT)) {
      assertThatIllegalStateException()
          .isThrownBy(() -> device.append(loop, 0, UNIT, memory, 0, UNIT, status -> {}));
      device.append(loop, 0, 0, memory, 0, UNIT, status -> {});
      assertThatIllegalStateException()
          .isThrownBy(() -> device.append(loop, 0, UNIT, memory, 0, UNIT, status -> {}));
      assertThatIllegalStateException().isThrownBy(() -> device.erase(loop, 0, status -> {}));
      loop.advance(1_000_000);
    }
    assertThat(drive.bytesWritten).isEqualTo(UNIT);
  }

  @Test
  void theStrictDriveCatchesOneOpenZoneTooMany() {
    Driver driver = open();
    driver.append(0, 0, unit);
    driver.append(1, 0, unit);
    assertThatThrownBy(() -> driver.append(2, 0, unit))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("max_open_zones");
  }

  @Test
  void aSmallerSizeLeavesRoomForZonesOpenBeyondIt() {
    open().append(7, 0, unit);
    Geometry part = ZonedDevice.open(drive, new DeviceOptions(4L * CAPACITY, 0, false)).geometry();
    assertThat(part.slabCount()).isEqualTo(4);
    assertThat(part.maxOpenSlabs()).isOne();
  }

  @Test
  void refusesASizeItCannotGiveAndLimitsItCannotLearn() {
    for (long sizeBytes : new long[] {CAPACITY - 1, 8L * CAPACITY + 1}) {
      assertThatThrownBy(() -> ZonedDevice.open(drive, new DeviceOptions(sizeBytes, 0, false)))
          .isInstanceOf(DeviceException.class)
          .hasMessageEndingWith("ask for a size from 196608 to 1572864");
    }
    drive.queue.remove("max_active_zones");
    assertThatThrownBy(drive::open)
        .isInstanceOf(DeviceException.class)
        .hasMessageContaining("/sys mounted");
  }

  @Test
  void readsTheLimitsOfAMultipathDriveFromItsHiddenPath() {
    var head = new StrictZonedDrive(8, ZONE, CAPACITY, 0, 0);
    head.attributes.put("uevent", "MAJOR=259\nDEVNAME=nvme2n1\nDEVTYPE=disk");
    head.attributes.put("device/nvme5/nvme2c5n1/queue/max_open_zones", "4");
    head.attributes.put("device/nvme5/nvme2c5n1/queue/max_active_zones", "3");
    assertThat(head.open().geometry().maxOpenSlabs()).isEqualTo(3);
  }

  @ParameterizedTest
  @CsvSource({"1, 9", "9, 1"})
  void anAppendBeyondAHiddenLimitChangesNothingAndMayBeRepeated(int maxOpen, int maxActive) {
    drive.hideLimits(maxOpen, maxActive);
    Driver driver = open();
    driver.append(0, 0, unit);
    assertThat(driver.append(1, 0, unit)).isEqualTo(IoStatus.FAILED);
    assertThat(driver.device().wasNotOpened(1)).isTrue();
    assertThat(drive.zones.get(1).condition).isEqualTo(EMPTY);
    driver.finish(0);
    assertThat(driver.append(1, 0, unit)).isEqualTo(OK);
  }

  @Test
  void countsWhatFinishingPadsOnce() {
    Driver driver = open();
    driver.append(0, 0, unit);
    driver.append(1, 0, randomBytes(2, CAPACITY));
    IntStream.of(0, 0, 1, 2).forEach(driver::finish);
    driver.append(3, 0, unit);
    driver.erase(3);
    assertThat(driver.device().paddedBytes()).isEqualTo(CAPACITY - UNIT);
  }

  @Test
  void theWriteUnitSuitsBothTheDriveAndPages() {
    drive.setWriteUnit(6 << 10);
    assertThat(drive.open().geometry().writeUnitBytes()).isEqualTo(12 << 10);
  }

  @Test
  void refusesAWriteUnitThatTheKernelWouldSplit() {
    drive.queue.put("zone_write_granularity", 96L << 10);
    assertThatThrownBy(drive::open)
        .isInstanceOf(DeviceException.class)
        .hasMessageEndingWith("raise its queue/max_sectors_kb in /sys/block to 96");
    drive.queue.put("max_segments", 16L);
    assertThatThrownBy(drive::open).hasMessageEndingWith("use another drive");
  }

  private Driver open() {
    return new Driver(drive.open(), loop);
  }
}
