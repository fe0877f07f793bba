package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.DeviceSalvage;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.recovery.Inspection.InspectedSlab;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A real block device, whose free slabs get the bytes that other drives give after a discard. */
class DiscardedStartTest extends FileFixture {
  private static final int MIB = 1 << 20;
  private static final int PAGE_BYTES = 4096;
  private static final int MORE_ITEMS = 200;

  enum Leftover {
    ZEROS,
    ONES,
    NOISE,
    /** Zeros, as dm-crypt decrypts them in CBC mode. */
    REPEATED_CIPHER_BLOCK;

    ByteBuffer bytes(long seed, int count) {
      byte[] bytes = Client.value(seed, count).array();
      if (this == REPEATED_CIPHER_BLOCK) {
        IntStream.range(0, count)
            .filter(at -> at % 512 >= 32)
            .forEach(at -> bytes[at] = bytes[at - 16]);
      } else if (this != NOISE) {
        Arrays.fill(bytes, (byte) (this == ONES ? -1 : 0));
      }
      return ByteBuffer.wrap(bytes);
    }
  }

  private LoopDevice drive;

  @AfterEach
  void detach() throws IOException {
    if (drive != null) {
      drive.close();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "STORE, ZEROS",
    "STORE, ONES",
    "STORE, NOISE",
    "STORE, REPEATED_CIPHER_BLOCK",
    "CACHE, NOISE"
  })
  void itStartsIsInspectedSalvagedAndResized(Mode mode, Leftover left) throws IOException {
    settings.mode(mode);
    fillUntilSlabZeroIsFree(4 * MIB);
    discardFreeSlabs(left);

    assertThat(inspect().damagedPlaces()).isEmpty();
    assertThat(DeviceSalvage.run(List.of(file()), null, folder.resolve("copy"), 0).certainItems())
        .isEqualTo(held.size() + MORE_ITEMS);
    for (int slabs : new int[] {2 * SLABS, SLABS}) {
      settings.sizeBytes(slabs * SLAB_BYTES);
      assertKeepsAll();
      discardFreeSlabs(left);
    }
    assertKeepsAll();
  }

  @Test
  void aKilledCacheRestartsWarm() throws IOException {
    fillUntilSlabZeroIsFree(4 * MIB);
    runAndDie(client -> delete(client, 2));
    discardFreeSlabs(Leftover.NOISE);

    assertKeepsAll();
  }

  @Test
  void theDriveMayKeepAPartOfSlabZero() throws IOException {
    settings.mode(Mode.STORE);
    attach(4 * MIB);
    run(client -> set(client, 0, 0));
    run(client -> set(client, 1, 1));
    assertThat(inspect().slabs().get(0).use()).isEqualTo(SlabUse.FREE);
    overwrite(0, Leftover.NOISE.bytes(0, 2 * PAGE_BYTES));
    overwrite(2 * PAGE_BYTES, ByteBuffer.allocate(PAGE_BYTES).putLong(100, 42));

    assertKeepsAll();
  }

  /** Each start moves on to slabs that were never used, and frees the journal of the last. */
  @ParameterizedTest
  @CsvSource({"NOISE, 80", "NOISE, 1100", "ZEROS, 1100"})
  void theFirstLabelMayBeFarIn(Leftover left, int discardedMib) throws IOException {
    int slabBytes = 64 * MIB;
    settings.mode(Mode.STORE).slabBytes(slabBytes).sizeBytes(Settings.AUTO).memoryBytes(64 * MIB);
    attach(32L * slabBytes);
    for (int start = 0; start <= discardedMib * MIB / slabBytes; start++) {
      run(client -> {});
    }
    run(client -> set(client, 0, 0));
    long freeSlabs =
        inspect().slabs().stream().takeWhile(slab -> slab.use() == SlabUse.FREE).count();
    assertThat(freeSlabs * slabBytes).isGreaterThan((long) discardedMib * MIB);
    ByteBuffer bytes = left.bytes(0, 2 * MIB);
    for (long slab = 0; slab < freeSlabs; slab++) {
      overwrite(slab * slabBytes, bytes);
    }
    settings.slabBytes(Settings.AUTO);

    assertKeepsAll();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "mkfs.ext4 -qF -E nodiscard -O ^has_journal",
        "mkfs.xfs -qfK",
        "mkfs.btrfs -qfK",
        "mkswap"
      })
  void aFileSystemOverItIsRefusedUntouched(String mkfs) throws IOException {
    fillUntilSlabZeroIsFree(320 * MIB);
    overwrite(0, Leftover.NOISE.bytes(0, SLAB_BYTES));
    LoopDevice.runOrSkip(mkfs + " " + file());

    assertIsRefusedUntouched("not slabwise's");
  }

  /** As that of RAID, which leaves the first page alone. */
  @ParameterizedTest
  @ValueSource(ints = {0, 1024, 4096, 32 << 10})
  void aSignatureAmidTheNoiseIsRefusedUntouched(int position) throws IOException {
    fillUntilSlabZeroIsFree(4 * MIB);
    discardFreeSlabs(Leftover.NOISE);
    overwrite(position, ByteBuffer.allocate(512).putInt(0, 0xFC4E2BA9));

    assertIsRefusedUntouched("not slabwise's");
  }

  @ParameterizedTest
  @CsvSource({"CACHE, holds data that is not", "STORE, --salvage"})
  void noiseOverSlabsThatAreInUseIsRefusedUntouched(Mode mode, String reason) throws IOException {
    settings.mode(mode);
    fillUntilSlabZeroIsFree(4 * MIB);
    long[] records = startsOf(SlabUse.RECORDS);
    overwrite(0, Leftover.NOISE.bytes(0, (int) records[1] + SLAB_BYTES));

    assertIsRefusedUntouched(reason);
  }

  @Test
  void aNewDriveOfOnesIsBlank() throws IOException {
    attach(4 * MIB);
    overwrite(0, Leftover.ONES.bytes(0, 4 * MIB));
    fill();

    assertKeepsAll();
  }

  /** The device ends with most of a slab, which no discard reaches. */
  @Test
  void aDriveOfNoiseStartsOnceItIsFormattedByForce() throws IOException {
    settings.slabBytes(4 * MIB).sizeBytes(Settings.AUTO).memoryBytes(32 * MIB);
    attach(67 * MIB);
    overwrite(0, Leftover.NOISE.bytes(0, 67 * MIB));
    assertIsRefusedUntouched("not slabwise's");

    Engines.format(file(), settings.build(), true);

    fill();
    assertKeepsAll();
  }

  @Override
  Path file() {
    return drive.path();
  }

  private void attach(long bytes) throws IOException {
    drive = new LoopDevice(folder.resolve("image"), bytes, 512);
    settings.stateDir(folder);
  }

  /** The first journal lies in slab 0, and is replaced by the next start. */
  private void fillUntilSlabZeroIsFree(long driveBytes) throws IOException {
    attach(driveBytes);
    run(client -> {});
    run(
        client -> {
          setMore(client, MORE_ITEMS);
          IntStream.range(0, 20).forEach(key -> set(client, key, key));
          delete(client, 1);
        });
    assertThat(inspect().slabs().get(0).use()).isEqualTo(SlabUse.FREE);
  }

  private void discardFreeSlabs(Leftover left) throws IOException {
    List<InspectedSlab> slabs = Engines.inspect(file(), folder).slabs();
    for (int slab = 0; slab < slabs.size(); slab++) {
      if (slabs.get(slab).use() == SlabUse.FREE) {
        overwrite((long) slab * SLAB_BYTES, left.bytes(slab, SLAB_BYTES));
      }
    }
  }

  private void assertIsRefusedUntouched(String reason) throws IOException {
    String before = LoopDevice.run("cksum " + file());
    assertThatThrownBy(this::audit).hasMessageContaining(reason);
    assertThatThrownBy(() -> Engines.format(file(), settings.build(), false))
        .hasMessageContaining("not blank");
    assertThat(LoopDevice.run("cksum " + file())).isEqualTo(before);
  }
}
