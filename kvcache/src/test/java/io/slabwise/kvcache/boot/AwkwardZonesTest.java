package io.slabwise.kvcache.boot;

import static io.slabwise.libssd.contract.StrictZonedDrive.CLOSED;
import static io.slabwise.libssd.contract.StrictZonedDrive.EXPLICITLY_OPEN;
import static io.slabwise.libssd.contract.StrictZonedDrive.IMPLICITLY_OPEN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.StrictZonedDrive;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * The engine on zoned drives with hidden or low limits and large write units, and their padding.
 */
class AwkwardZonesTest {
  private static final int KIB = 1024;
  private static final int MAX_VALUE_BYTES = 24 * KIB;

  private final Log log = new Log();
  private final VirtualLoop loop = new VirtualLoop();
  private final SplittableRandom random = new SplittableRandom(1);
  private final Settings.Builder settings =
      Settings.builder().maxItemBytes(32 * KIB).memoryBytes(12 << 20).bufferBytes(256 * KIB);
  private final Map<String, ByteBuffer> latest = new HashMap<>();
  private final List<StrictZonedDrive> drives = new ArrayList<>();
  private Engine engine;
  private Client client;

  @AfterEach
  void stop() {
    if (engine != null) {
      client.close();
      engine.close();
      engine = null;
    }
    log.close();
  }

  @ParameterizedTest
  @CsvSource({
    "CACHE, BUFFERED, CLASSES, 0, 99, 2",
    "CACHE, BUFFERED, CLASSES, 0, 3, 99",
    "CACHE, BUFFERED, PACKED, 0, 99, 2",
    "CACHE, SYNC, CLASSES, 14, 99, 5",
    "STORE, SYNC, PACKED, 0, 2, 2",
    "STORE, BUFFERED, CLASSES, 0, 99, 4",
    "STORE, SYNC, CLASSES, 6, 3, 3"
  })
  void aLimitThatTheDriveHidesCostsNoZoneAndNoItem(
      Mode mode, Durability durability, Settings.Layout layout, int told, int open, int active) {
    StrictZonedDrive drive = addDrive(128, 256 * KIB, told);
    drive.hideLimits(open, active);
    settings.mode(mode).durability(durability).layout(layout);
    for (int run = 0; run < 3; run++) {
      start();
      write(300, 3000);
      assertThat(stat(Stat.BAD_SLABS) + stat(Stat.DEVICE_ERRORS) + stat(Stat.EVICTIONS)).isZero();
      assertAllThere();
      stop();
    }
    assertThat(drive.refusals).as("refusals, once the limit is learned").isBetween(1L, 200L);
  }

  @ParameterizedTest
  @EnumSource(Mode.class)
  void aLimitMayFallAtAnyMomentEvenUnderTheJournal(Mode mode) {
    StrictZonedDrive drive = addDrive(128, 256 * KIB, 0);
    settings.mode(mode).durability(Durability.SYNC).layout(Settings.Layout.CLASSES);
    start();
    write(300, 100);
    // The journal takes a block for each commit, so it is the first to need another zone.
    drive.hideLimits(2, 2);
    for (int i = 0; i < 200; i++) {
      set("small", 10);
    }
    assertThat(drive.refusals).isPositive();
    write(300, 1000);
    assertThat(stat(Stat.BAD_SLABS) + stat(Stat.DEVICE_ERRORS)).isZero();
    loop.close();
    start();
    assertAllThere();
  }

  @Test
  void zonesThatOthersLeftActiveAreFreedOrDoneWithout() {
    StrictZonedDrive drive = addDrive(64, 256 * KIB, 0);
    drive.hideLimits(4, 4);
    leaveActive(drive, 5, IMPLICITLY_OPEN, 0);
    leaveActive(drive, 6, CLOSED, 0);
    leaveActive(drive, 62, EXPLICITLY_OPEN, 4 * KIB);
    leaveActive(drive, 63, CLOSED, 4 * KIB);
    settings.mode(Mode.STORE).sizeBytes(48L * 256 * KIB);
    start(48L * 256 * KIB);
    write(100, 1000);
    assertThat(stat(Stat.BAD_SLABS)).isZero();
    assertAllThere();
    assertThat(drive.zonesIn(CLOSED) + drive.zonesIn(EXPLICITLY_OPEN)).isEqualTo(2);
  }

  @Test
  void aStartSaysSoIfOthersHoldEveryActiveZone() {
    StrictZonedDrive drive = addDrive(64, 256 * KIB, 0);
    drive.hideLimits(2, 2);
    leaveActive(drive, 62, CLOSED, 4 * KIB);
    leaveActive(drive, 63, CLOSED, 4 * KIB);
    assertThatThrownBy(() -> start(48L * 256 * KIB))
        .isInstanceOf(DeviceException.class)
        .hasMessageContaining("blkzone finish");
    assertThat(drive.bytesWritten + drive.bytesPadded).isZero();
  }

  @Test
  void aDriveThatHidesALimitOfOneIsGivenUpWithNoZoneRetiredForGood() {
    StrictZonedDrive drive = addDrive(64, 256 * KIB, 0);
    drive.hideLimits(1, 1);
    settings.mode(Mode.STORE).durability(Durability.SYNC);
    start();
    assertThat(client.set("key", Client.value(1, 1))).isEqualTo(Outcome.DEVICE_ERROR);
    assertThat(log.text()).contains("two slabs that are needed");
    loop.close();
    drive.hideLimits(2, 2);
    start();
    assertThat(stat(Stat.BAD_SLABS)).isZero();
  }

  @Test
  void aDriveThatAllowsOneOpenZoneIsRefusedUnwrittenEvenBesideAnother() {
    addDrive(32, 256 * KIB, 6);
    addDrive(32, 256 * KIB, 1);
    assertThatThrownBy(this::start)
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("only one slab be open, and two are needed");
    assertThat(drives).allMatch(drive -> drive.bytesWritten == 0);
  }

  @ParameterizedTest
  @CsvSource({
    "CACHE, BUFFERED, 4, 256, 2",
    "STORE, SYNC, 4, 256, 2",
    "CACHE, BUFFERED, 12, 256, 3",
    "STORE, SYNC, 12, 256, 2",
    "CACHE, SYNC, 96, 1024, 2",
    "STORE, SYNC, 96, 1024, 14",
    "CACHE, BUFFERED, 192, 2048, 14",
    "CACHE, SYNC, 192, 1536, 2",
    "STORE, SYNC, 192, 2048, 2",
    "STORE, BUFFERED, 384, 2048, 3",
    "STORE, SYNC, 192, 768, 3",
    "CACHE, SYNC, 192, 768, 3",
    "CACHE, BUFFERED, 1024, 4096, 2"
  })
  void worksWithAnyWriteUnitAndTwoOpenZones(
      Mode mode, Durability durability, int unitKib, int capacityKib, int maxOpen) {
    StrictZonedDrive drive = addDrive(32, capacityKib * KIB, maxOpen);
    drive.setWriteUnit(unitKib * KIB);
    settings.mode(mode).durability(durability).memoryBytes(20 << 20);
    for (int run = 0; run < 3; run++) {
      start();
      assertAllThere();
      write(capacityKib / 3, durability == Durability.SYNC ? 400 : 2 * capacityKib);
      assertThat(stat(Stat.DEVICE_ERRORS) + stat(Stat.CHECKSUM_ERRORS)).isZero();
      if (durability == Durability.SYNC) {
        loop.close();
      } else {
        stop();
      }
    }
    start();
    assertAllThere();
  }

  @Test
  void zonesOfFewerThanFourWriteUnitsAreRefusedUnwritten() {
    StrictZonedDrive drive = addDrive(32, 256 * KIB, 6);
    drive.setWriteUnit(192 * KIB);
    assertThatThrownBy(this::start)
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("four of the drive's write units");
    assertThat(drive.bytesWritten).isZero();
  }

  @Test
  void drivesMayHaveWriteUnitsThatDoNotDivideEachOther() {
    addDrive(24, 1536 * KIB, 4).setWriteUnit(192 * KIB);
    addDrive(24, 1536 * KIB, 4).setWriteUnit(128 * KIB);
    start();
    write(1500, 4000);
    stop();
    start();
    assertAllThere();
  }

  @Test
  void aStartFinishesAZoneWhoseSlabIsFull() {
    StrictZonedDrive drive = addDrive(32, 1024 * KIB, 2);
    drive.setWriteUnit(192 * KIB);
    start();
    write(400, 800);
    stop();
    // As if killed between a slab's last write and the finish of its zone.
    drive.zones.stream()
        .filter(zone -> zone.pointer == 960 * KIB)
        .limit(1)
        .forEach(zone -> zone.condition = CLOSED);
    assertThat(drive.zonesIn(CLOSED)).isOne();
    start();
    write(400, 800);
    assertAllThere();
  }

  @Test
  void theFlashWritesAreAllThatTheDriveWroteOrPadded() {
    StrictZonedDrive drive = addDrive(64, 1024 * KIB, 0);
    drive.setWriteUnit(96 * KIB);
    drive.hideLimits(3, 3);
    drive.zones.get(9).writesUntilFailure = 2;
    settings.layout(Settings.Layout.CLASSES).durability(Durability.SYNC);
    for (int run = 0; run < 2; run++) {
      drive.bytesWritten = 0;
      drive.bytesPadded = 0;
      start();
      write(300, 500);
      loop.advance(5_000_000_000L);
      assertThat(drive.bytesPadded).isPositive();
      assertThat(stat(Stat.FLASH_BYTES_WRITTEN)).isEqualTo(drive.bytesWritten + drive.bytesPadded);
      loop.close();
    }
    start();
  }

  @Test
  void theWriteBudgetPaysForPadding() {
    StrictZonedDrive drive = addDrive(64, 512 * KIB, 4);
    // Every slab is as small as the smallest zone, so half of each other zone is padded.
    drive.zones.get(0).capacity = 256 * KIB;
    long bytesPerSecond = 1 << 20;
    settings.writeBudgetBytesPerDay(bytesPerSecond * 86_400);
    start();
    int seconds = 60;
    for (int i = 0; i < seconds * 200; i++) {
      client.set("key" + i, Client.value(i, 20 * KIB));
      loop.advance(5_000_000);
    }
    assertThat(drive.bytesWritten + drive.bytesPadded)
        .isBetween(seconds * bytesPerSecond * 3 / 4, seconds * bytesPerSecond * 5 / 4);
  }

  private StrictZonedDrive addDrive(int zones, int capacityBytes, int limit) {
    var drive = new StrictZonedDrive(zones, 4 << 20, capacityBytes, limit, limit);
    drives.add(drive);
    return drive;
  }

  private static void leaveActive(StrictZonedDrive drive, int zone, int condition, int pointer) {
    drive.zones.get(zone).condition = condition;
    drive.zones.get(zone).pointer = pointer;
  }

  private void start() {
    start(0);
  }

  private void start(long sizeBytes) {
    engine = null;
    var devices = drives.stream().map(drive -> drive.open(sizeBytes)).toList();
    engine = Engines.open(settings.build(), devices, loop, random.nextLong());
    client = new Client(engine, loop);
  }

  private long stat(Stat stat) {
    return engine.stats().get(stat);
  }

  private void write(int keys, int sets) {
    for (int i = 0; i < sets; i++) {
      set("key" + random.nextInt(keys), random.nextInt(MAX_VALUE_BYTES));
    }
  }

  private void set(String key, int bytes) {
    ByteBuffer value = Client.value(random.nextLong(), bytes);
    assertThat(client.set(key, value)).isEqualTo(Outcome.DONE);
    latest.put(key, value);
  }

  private void assertAllThere() {
    latest.forEach((key, value) -> assertThat(client.get(key)).as(key).isEqualTo(value));
  }
}
