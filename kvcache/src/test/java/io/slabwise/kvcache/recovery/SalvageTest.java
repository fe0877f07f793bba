package io.slabwise.kvcache.recovery;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.DeviceSalvage;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.boot.SalvageReport;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ReleasedImage;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Whatever the damage, a salvage keeps what can be read, and lists every key that may be stale. */
class SalvageTest extends FileFixture {
  private static final int PAGE_BYTES = 4096;

  private Set<String> staleKeys;

  SalvageTest() {
    settings.mode(Mode.STORE).sizeBytes(3 * SLABS * SLAB_BYTES);
  }

  @ParameterizedTest
  @EnumSource
  void anUndamagedDeviceIsCopiedExactly(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    run(client -> touch(client, "key4", 4_100_000_000L));
    deleteSomeAndDie();

    SalvageReport report = salvage();
    assertThat(report.certainItems()).isEqualTo(held.size());
    assertThat(report.maybeStaleItems() + report.lostItems() + report.uncountedBytes()).isZero();
    assertKeepsAll();
    long highestCas = held.values().stream().mapToLong(Client.Got::cas).max().orElseThrow();
    run(
        client ->
            assertThat(client.set("new", Client.value(1, 1), 0, 0).cas).isGreaterThan(highestCas));
  }

  @ParameterizedTest
  @EnumSource
  void withNoJournalAtAllTheNewestOfEachKeyIsFound(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    destroy(startsOf(SlabUse.JOURNAL));
    Files.delete(stateFile());

    SalvageReport report = salvage();
    assertThat(report.certainItems() + report.lostItems() + report.uncountedBytes()).isZero();
    assertThat(report.maybeStaleItems()).isEqualTo(KEYS);
    assertThat(report.unknownSlabs()).isPositive();
    assertThat(missesOfHonestCopy()).isZero();
  }

  /** Key 22 is overwritten and later deleted. Losing the first tombstone must not revive it. */
  @Test
  void aLostBlockPutsOnlyOlderSlabsInDoubtAndLaterTombstonesStillCount() throws IOException {
    // The journal then has room for all its blocks, and is not compacted.
    int slabBytes = 4 * SLAB_BYTES;
    settings.slabBytes(slabBytes).durability(Durability.SYNC);
    run(
        client -> {
          set(client, 22, 22);
          set(client, 23, 23);
          set(client, 22, 1022);
          delete(client, 22);
          setMore(client, 300);
        });
    byte[] intact = Files.readAllBytes(file());
    long certain = 0;
    int revivals = 0;
    for (long start : startsOf(SlabUse.JOURNAL)) {
      for (int at = (int) start; at < start + slabBytes && intact[at] != 0; at += 2 * PAGE_BYTES) {
        Files.write(file(), intact);
        Files.delete(stateFile());
        overwrite(at, ByteBuffer.allocate(2 * PAGE_BYTES));
        SalvageReport report = salvage();
        certain += report.journalIsWhole() ? 0 : report.certainItems();
        revivals += staleKeys.contains("key22") ? 1 : 0;
        assertThat(missesOfHonestCopy()).isZero();
      }
    }
    assertThat(certain).isPositive();
    assertThat(revivals).isOne();
  }

  @Test
  void aFlushIsHonouredThoughTheJournalsEndIsInDoubt() throws IOException {
    settings.durability(Durability.SYNC);
    fill();
    runAndDie(
        client -> {
          client.flushAll(0);
          held.clear();
          set(client, 5, 5);
        });
    Files.delete(stateFile());

    assertThat(salvage().maybeStaleItems()).isOne();
    assertKeepsAll();
  }

  @Test
  void aFileThatWasCutInTheMiddleOfASlabGivesWhatIsLeft() throws IOException {
    fill();
    long end = positionOfValue(302) + VALUE_BYTES;
    var left = new String(Files.readAllBytes(file()), 0, (int) end, ISO_8859_1);
    long itemsBefore =
        held.values().stream()
            .filter(item -> left.contains(new String(item.value().array(), ISO_8859_1)))
            .count();
    try (var cut = new RandomAccessFile(file().toFile(), "rw")) {
      cut.setLength(end);
    }

    salvage();
    assertThat(missesOfHonestCopy()).isEqualTo(held.size() - itemsBefore);
  }

  @Test
  void withNoJournalAndNoFirstPagesOnlyTheRecordsOfThosePagesAreLost() throws IOException {
    settings.mode(Mode.CACHE);
    fill();
    int slabs = startsOf(SlabUse.RECORDS).length;
    destroy(startsOf(SlabUse.JOURNAL));
    for (long start = 0; start < Files.size(file()); start += SLAB_BYTES) {
      overwrite(start, Client.value(start, PAGE_BYTES));
    }

    assertThat(salvage().lostItems()).isPositive();
    assertThat(missesOfHonestCopy()).isBetween(1, 4 * slabs);
  }

  @Test
  void aStoreThatATornSlabMadeReadOnlyTakesWritesAgain() throws IOException {
    fill();
    overwrite(positionOfValue(302) & -PAGE_BYTES, Client.value(-1, 4 * PAGE_BYTES));
    run(client -> assertThat(client.delete("key0").outcome).isEqualTo(Outcome.DEVICE_ERROR));

    SalvageReport report = salvage();
    assertThat(report.maybeStaleItems()).isZero();
    assertThat(report.lostItems() + report.uncountedBytes()).isPositive();
    assertThat(missesOfHonestCopy()).isBetween(1, 16);
    run(client -> set(client, 0, 7));
  }

  @Test
  void severalDevicesWithChainsAndCompressionBecomeOneFile() throws IOException {
    Path other = folder.resolve("other");
    otherDevices.add(other);
    settings.maxItemBytes(200_000).memoryBytes(16 << 20).compress(Compression.ZSTD);
    fill();
    var large = Client.value(1, 190_000);
    var zeros = ByteBuffer.allocate(9000);
    run(client -> List.of(client.set("large", large), client.set("zeros", zeros)));
    assertThat(DeviceSalvage.run(List.of(file()), null, folder.resolve("half"), 0).missingDevices())
        .isOne();
    destroy(startsOf(SlabUse.JOURNAL));
    var slabs = Engines.inspect(other, null).slabs();
    try (var bytes = new RandomAccessFile(other.toFile(), "rw")) {
      for (int slab = 0; slab < slabs.size(); slab++) {
        bytes.seek((long) slab * SLAB_BYTES);
        bytes.write(new byte[slabs.get(slab).use() == SlabUse.JOURNAL ? SLAB_BYTES : 0]);
      }
    }

    assertThat(salvage().missingDevices()).isZero();
    assertThat(missesOfHonestCopy()).isZero();
    run(
        client ->
            assertThat(List.of(client.get("large"), client.get("zeros")))
                .containsExactly(large, zeros));
  }

  @ParameterizedTest
  @CsvSource({"1, CACHE", "1, STORE", "2, CACHE", "2, STORE"})
  void theImagesOfEveryVersionAreCopiedWhole(int version, Mode mode) throws IOException {
    var image = new ReleasedImage(version, mode, false);
    Files.write(file(), image.device());
    settings.mode(mode).slabBytes(0).maxItemBytes(ReleasedImage.ITEM_LIMIT_BYTES);

    assertThat(salvage().maybeStaleItems()).isZero();
    run(image::assertIsShownBy);
  }

  @Test
  void anExpiryTimeAllowsOnceForAStepOfTheWallClock() throws IOException {
    Device device = Devices.open(file(), new DeviceOptions(SLABS * SLAB_BYTES, SLAB_BYTES, false));
    long[] stepSeconds = {1000};
    InstantSource wall = () -> Instant.now().plusSeconds(stepSeconds[0]);
    try (IoLoop loop = NativeLoop.open()) {
      var world =
          new EngineEnvironment(
              loop, wall, new SplittableRandom(1), new HeapStateFiles(), 1, () -> {});
      try (var engine = FlashEngine.open(settings.build(), List.of(device), world);
          var client = new Client(engine, loop)) {
        client.set("key", Client.value(1, 1), 0, 4_000_001_000L);
        stepSeconds[0] = 0;
      }
    }

    salvage();
    run(client -> assertThat(client.read("key").seen.expirySeconds()).isEqualTo(4_000_000_000L));
  }

  @Test
  void itOverwritesNothingAndLeavesNothingWhenItFails() throws IOException {
    fill();
    Path taken = Files.writeString(folder.resolve("taken"), "mine");
    Path blank = Files.write(folder.resolve("blank"), new byte[SLAB_BYTES]);
    Path fresh = folder.resolve("fresh");
    String[] before = folder.toFile().list();

    assertThatThrownBy(() -> DeviceSalvage.run(List.of(file()), null, taken, 0))
        .hasMessageContaining("exists already");
    assertThatThrownBy(() -> DeviceSalvage.run(List.of(blank), null, fresh, 0))
        .hasMessageContaining("holds nothing");
    assertThatThrownBy(() -> DeviceSalvage.run(List.of(file()), null, fresh, 16 * SLAB_BYTES))
        .hasMessageContaining("larger --size");
    assertThat(taken).hasContent("mine");
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder(before);
  }

  /** Salvages the devices, sees that they are unchanged, and puts the new file in their place. */
  private SalvageReport salvage() throws IOException {
    byte[] before = Files.readAllBytes(file());
    var devices = new ArrayList<>(List.of(file(), file()));
    devices.addAll(otherDevices);
    SalvageReport report = DeviceSalvage.run(devices, null, folder.resolve("new"), Settings.AUTO);
    assertThat(Arrays.equals(Files.readAllBytes(file()), before)).isTrue();
    List<String> lines = Files.readAllLines(report.staleKeysFile());
    staleKeys = Set.copyOf(lines);
    assertThat(lines).hasSize((int) report.maybeStaleItems()).doesNotHaveDuplicates();
    Files.delete(report.staleKeysFile());
    Files.move(report.file(), file(), StandardCopyOption.REPLACE_EXISTING);
    otherDevices.clear();
    settings.sizeBytes(Settings.AUTO);
    return report;
  }

  /** Fails on an item that is wrong, unless its key is listed and it is the newest that is left. */
  private int missesOfHonestCopy() throws IOException {
    int[] misses = {0};
    run(
        client -> {
          for (int number = 0; number < KEYS; number++) {
            String key = "key" + number;
            Client.Call call = client.read(key);
            assertThat(call.outcome).isEqualTo(Outcome.DONE);
            boolean isRight = Objects.equals(call.seen, held.get(key));
            assertThat(isRight || call.seen == null || staleKeys.contains(key)).as(key).isTrue();
            misses[0] += !isRight && held.containsKey(key) ? 1 : 0;
          }
        });
    return misses[0];
  }

  private void touch(Client client, String key, long expirySeconds) {
    Client.Got was = held.get(key);
    client.touch(key, expirySeconds);
    held.put(key, new Client.Got(was.value(), was.flags(), expirySeconds, was.cas(), true));
  }

  @Override
  long[] startsOf(SlabUse use) {
    var slabs = inspect().slabs();
    long slabBytes = inspect().geometry().slabBytes();
    return LongStream.range(0, slabs.size())
        .filter(slab -> slabs.get((int) slab).use() == use)
        .map(slab -> slab * slabBytes)
        .toArray();
  }

  private void destroy(long... slabStarts) throws IOException {
    for (long start : slabStarts) {
      overwrite(start, Client.value(start, SLAB_BYTES));
    }
  }
}
