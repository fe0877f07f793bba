package io.slabwise.kvcache.format;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.journal.StateFileStore.StateWords;
import io.slabwise.kvcache.recovery.Inspection;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Every release opens the devices of those before it. An image is never changed or removed. */
class ReleasedFormatsTest {
  /** An image's state file, where its process left it. The shared memory is gone. */
  private static final class StateFileOfImage extends HeapStateFiles {
    private static final int PLACE_WORD = 10;

    private final ByteBuffer file;
    private final long bootId;

    StateFileOfImage(ByteBuffer file, long bootId) {
      this.file = file;
      this.bootId = bootId;
    }

    @Override
    public long bootId() {
      return bootId;
    }

    @Override
    public StateWords open(Device device, long deviceId, int words) {
      StateWords opened = super.open(device, deviceId, words);
      IntStream.range(0, words).forEach(word -> opened.put(word, file.getLong(word * Long.BYTES)));
      return opened;
    }

    @Override
    public long placeOfStateFile(Device device, long deviceId) {
      return file.getLong(PLACE_WORD * Long.BYTES);
    }
  }

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void theImagesOfEveryVersionOpenWhole(Mode mode) throws IOException {
    var newest = new ReleasedImage(DeviceLabel.VERSION, mode, false);
    if (isToBeMade(newest)) {
      new ImageMaker(mode, folder.resolve("new")).make(newest);
    }
    for (int version = 1; version <= DeviceLabel.VERSION; version++) {
      var image = new ReleasedImage(version, mode, false);
      assertOpensWhole(image, unpack(image));
    }
  }

  @ParameterizedTest
  @EnumSource
  void theImagesOfKilledProcessesOpenWhole(Mode mode) throws IOException {
    var newest = new ReleasedImage(DeviceLabel.VERSION, mode, true);
    if (isToBeMade(newest)) {
      new ImageMaker(mode, folder.resolve("new")).makeKilled(newest);
    }
    for (int version = 1; version <= DeviceLabel.VERSION; version++) {
      var image = new ReleasedImage(version, mode, true);
      Path device = unpack(image);
      startAfterKill(image, device, image.bootId(), Settings.AUTO, image::assertIsShownBy);
      assertOpensWhole(image, device);
    }
  }

  @ParameterizedTest
  @CsvSource({"CACHE, 24", "CACHE, 48", "STORE, 24", "STORE, 48"})
  void theFirstStartAfterAnUpgradeMayResize(Mode mode, long slabs) throws IOException {
    var image = new ReleasedImage(1, mode, true);
    Path device = unpack(image);
    long sizeBytes = slabs * ReleasedImage.SLAB_BYTES;

    startAfterKill(image, device, image.bootId(), sizeBytes, image::assertIsShownBy);

    assertThat(device).hasSize(sizeBytes);
    assertOpensWhole(image, device);
  }

  /** The image has an item of the largest size, whose record an estimate puts above that. */
  @Test
  void aStoreShrinksIntoSizeClasses() throws IOException {
    var image = new ReleasedImage(1, Mode.STORE, false);
    Settings.Builder settings = ImageMaker.settingsFor(Mode.STORE);
    settings.layout(Settings.Layout.CLASSES);
    settings.sizeBytes(30 * ReleasedImage.SLAB_BYTES);

    ImageMaker.run(settings, unpack(image), image::assertIsShownBy);
  }

  @Test
  void aKilledCacheStartsEmptyUnderAnotherBootId() throws IOException {
    var image = new ReleasedImage(1, Mode.CACHE, true);
    try (var log = new Log()) {
      startAfterKill(
          image,
          unpack(image),
          image.bootId() + 1,
          Settings.AUTO,
          client -> image.listing().keySet().forEach(key -> assertThat(client.get(key)).isNull()));
      assertThat(log.text()).contains("the machine restarted");
    }
  }

  /** An older program reads the label of every slab, and refuses a device if one is newer. */
  @ParameterizedTest
  @EnumSource
  void anUpgradeMarksTheDeviceAndLeavesItsItemsWhereTheyAre(Mode mode) throws IOException {
    var image = new ReleasedImage(1, mode, false);
    Path device = unpack(image);
    var slabs = Engines.inspect(device, null).slabs();

    ImageMaker.run(ImageMaker.settingsFor(mode), device, client -> {});

    assertThat(Engines.inspect(device, null).formatVersion()).isEqualTo(DeviceLabel.VERSION);
    byte[] before = image.device();
    byte[] after = Files.readAllBytes(device);
    long rewrittenSlabs =
        IntStream.range(0, ReleasedImage.SLABS)
            .filter(slab -> slabs.get(slab).liveBytes() > 0)
            .filter(slab -> !Arrays.equals(bytesOf(before, slab), bytesOf(after, slab)))
            .count();
    assertThat(rewrittenSlabs).isZero();
  }

  /** The spare behind the new label would otherwise pass for the newest block of the journal. */
  @Test
  void aTornWriteOverAnOldJournalSlabCostsNothing() throws IOException {
    var image = new ReleasedImage(1, Mode.STORE, false);
    Path device = unpack(image);
    var slabs = Engines.inspect(device, null).slabs();
    var bytes = ByteBuffer.wrap(image.device()).order(ByteOrder.LITTLE_ENDIAN);
    var checksum = new Checksum(bytes);
    int torn = 0;
    for (int slab = 0; slab < ReleasedImage.SLABS; slab++) {
      int at = slab * ReleasedImage.SLAB_BYTES;
      DeviceLabel old = DeviceLabel.read(bytes, checksum, at);
      if (old != null && old.kind() == LabelKind.JOURNAL && slabs.get(slab).use() == SlabUse.FREE) {
        bytes.put(at, new byte[512]);
        new DeviceLabel(
                DeviceLabel.VERSION, old.kind(), old.identity(), slab, old.run() + 1_000_000)
            .write(bytes, checksum, at);
        torn++;
        break;
      }
    }
    Files.write(device, bytes.array());

    assertThat(torn).isOne();
    ImageMaker.run(ImageMaker.settingsFor(Mode.STORE), device, image::assertIsShownBy);
  }

  private static byte[] bytesOf(byte[] device, int slab) {
    return Arrays.copyOfRange(
        device, slab * ReleasedImage.SLAB_BYTES, (slab + 1) * ReleasedImage.SLAB_BYTES);
  }

  private static boolean isToBeMade(ReleasedImage image) {
    return Boolean.getBoolean("images.make") && !Files.exists(image.file("gz"));
  }

  private Path unpack(ReleasedImage image) throws IOException {
    return Files.write(folder.resolve("v" + image.version()), image.device());
  }

  private static void startAfterKill(
      ReleasedImage image, Path path, long bootId, long sizeBytes, Consumer<Client> work) {
    Settings.Builder settings = ImageMaker.settingsFor(image.mode()).sizeBytes(sizeBytes);
    Device device = Devices.open(path, new DeviceOptions(0, ReleasedImage.SLAB_BYTES, false));
    var states = new StateFileOfImage(image.stateFile(), bootId);
    try (IoLoop loop = NativeLoop.open()) {
      var world =
          new EngineEnvironment(
              loop, InstantSource.system(), new SplittableRandom(1), states, 1, () -> {});
      try (var engine = FlashEngine.open(settings.build(), List.of(device), world);
          var client = new Client(engine, loop)) {
        work.accept(client);
      }
    }
  }

  private static void assertOpensWhole(ReleasedImage image, Path device) {
    var held =
        image.listing().values().stream().filter(item -> !item.equals(ImageMaker.ABSENT)).toList();
    long items = held.size();
    long highestCas = held.stream().mapToLong(ImageMaker::casOf).max().orElseThrow();
    Inspection inspection = Engines.inspect(device, null);
    assertThat(inspection.isDamaged()).isFalse();
    assertThat(inspection.items()).isEqualTo(items).isGreaterThan(100);
    // The second run meets what the first has written on top.
    for (int run = 0; run < 2; run++) {
      var stats =
          ImageMaker.run(
              ImageMaker.settingsFor(image.mode()),
              device,
              client -> {
                image.assertIsShownBy(client);
                long newCas = client.set("new", Client.value(0, 100), 0, 0).cas;
                assertThat(newCas).isGreaterThan(highestCas);
              });
      assertThat(stats.get(Stat.CURR_ITEMS)).isEqualTo(items + 1);
      assertThat(stats.get(Stat.CHECKSUM_ERRORS)).isZero();
    }
  }
}
