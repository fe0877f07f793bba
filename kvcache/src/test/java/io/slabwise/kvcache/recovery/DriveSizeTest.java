package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.CrashableSsd;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.StrictZonedDrive;
import io.slabwise.libssd.zoned.ZonedDevice;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A drive with erase units of its own is opened whole, and its labels tell what is in use. */
class DriveSizeTest {
  private static final int SLAB_BYTES = 64 << 10;
  private static final int SLABS = 64;
  private static final int KEYS = 400;

  private final VirtualLoop loop = new VirtualLoop();
  private final SplittableRandom random = new SplittableRandom(1);
  private final Settings.Builder settings =
      Settings.builder().maxItemBytes(4096).memoryBytes(8 << 20);
  private boolean isFilled;

  @ParameterizedTest
  @EnumSource
  void aZonedDriveRemembersItsSize(Mode mode) {
    var drive = new StrictZonedDrive(SLABS, 2 * SLAB_BYTES, SLAB_BYTES, 6, 8);
    settings.mode(mode);
    run(
        ZonedDevice.open(drive, new DeviceOptions(32 * SLAB_BYTES, 0, false)),
        this::checkAndSetAll);

    assertRemembers(drive::open, 32);
    assertThat(drive.zones.subList(32, SLABS)).allMatch(zone -> zone.pointer == 0);
    assertRemembersEachNewSize(drive::open);
  }

  @ParameterizedTest
  @EnumSource
  void anOpenChannelDriveRemembersItsSize(Mode mode) {
    try (CrashableSsd drive = newOpenChannelDrive()) {
      settings.mode(mode);
      run(drive.open(), this::checkAndSetAll);

      assertRemembersEachNewSize(drive::open);
    }
  }

  /** That is how the slab size is found, before the drive can be opened with it. */
  @Test
  void anOpenChannelDrivesFirstLabelTellsItsSlabSize() {
    try (CrashableSsd drive = newOpenChannelDrive()) {
      run(drive.open(), this::checkAndSetAll);
      settings.sizeBytes(32 * SLAB_BYTES);
      run(drive.open(), this::checkAndSetAll);

      try (Device chunks = drive.open(0)) {
        assertThat(chunks.geometry().slabBytes()).isEqualTo(SLAB_BYTES / 2);
        assertThat(DeviceSurvey.of(chunks, loop).firstLabel().identity().slabBytes())
            .isEqualTo(SLAB_BYTES);
      }
    }
  }

  @Test
  void anOpenChannelDriveTakesItsWholeSizeThoughItsLastChunksMakeNoSlab() {
    var spec = CrashableSsd.strictSpec(140, SLAB_BYTES / 4, 16);
    settings.sizeBytes(140L * SLAB_BYTES / 4);
    try (var drive = new CrashableSsd(spec, SLAB_BYTES, Backing.memory(), Faults.seeded(1))) {
      run(drive.open(), this::checkAndSetAll);
      run(drive.open(), this::checkAndSetAll);
    }
  }

  private static CrashableSsd newOpenChannelDrive() {
    var spec = CrashableSsd.strictSpec(2 * SLABS, SLAB_BYTES / 2, 16);
    return new CrashableSsd(spec, SLAB_BYTES, Backing.memory(), Faults.seeded(1));
  }

  private void assertRemembersEachNewSize(Supplier<Device> drive) {
    for (int slabs : new int[] {48, 28, SLABS, 40}) {
      settings.sizeBytes((long) slabs * SLAB_BYTES);
      run(drive.get(), this::checkAndSetAll);
      assertRemembers(drive, slabs);
    }
    settings.sizeBytes(2L * SLABS * SLAB_BYTES);
    assertThatThrownBy(() -> run(drive.get(), client -> {})).hasMessageContaining("ask for");
    assertRemembers(drive, 40);
  }

  private void assertRemembers(Supplier<Device> drive, int slabs) {
    settings.sizeBytes(Settings.AUTO);
    run(drive.get(), this::checkAndSetAll);
    try (Device device = drive.get()) {
      Inspection inspection = DeviceInspector.inspect(device, loop, new HeapStateFiles());
      assertThat(inspection.geometry().slabCount()).isEqualTo(slabs);
      assertThat(inspection.items()).isEqualTo(KEYS);
      assertThat(inspection.isDamaged()).isFalse();
    }
  }

  private void checkAndSetAll(Client client) {
    for (int key = 0; key < KEYS; key++) {
      assertThat(client.get("key" + key)).isEqualTo(isFilled ? Client.value(key, 1000) : null);
      assertThat(client.set("key" + key, Client.value(key, 1000))).isEqualTo(Outcome.DONE);
    }
    isFilled = true;
  }

  private void run(Device device, Consumer<Client> work) {
    try (Engine engine = Engines.open(settings.build(), List.of(device), loop, random.nextLong());
        var client = new Client(engine, loop)) {
      work.accept(client);
    }
  }
}
