package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.DeviceSalvage;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Files on a real btrfs, and on a real XFS whose direct I/O is coarse, as that of ZFS is. */
class FileSystemsTest extends FileFixture {
  private static final int COARSE_BYTES = 32 << 10;
  private static final int CHAINED_BYTES = 300_000;

  private LoopDevice volume;

  @AfterEach
  void unmount() throws IOException {
    if (volume != null) {
      volume.close();
    }
  }

  @Test
  void coarseDirectIoIsNotUsed() throws IOException {
    mountCoarse();
    settings.mode(Mode.STORE);
    fill();

    assertKeepsAll();
    assertThat(inspect().geometry().pageBytes()).isEqualTo(512);
    assertThat(inspect().geometry().writeUnitBytes()).isEqualTo(4096);
    assertThat(inspect().description()).contains("buffered I/O", "32 KiB at a time");
  }

  /** A program that used direct I/O on such a volume, and noted no write unit, made the image. */
  @Test
  void aFileThatWasFormattedInCoarseUnitsStaysWhole() throws IOException {
    mountCoarse();
    try (var in = new GZIPInputStream(getClass().getResourceAsStream("/coarse-units-store.gz"))) {
      Files.copy(in, file());
    }
    allowChains();

    run(client -> client.set("new", pattern(CHAINED_BYTES + 1)));

    run(FileSystemsTest::assertHoldsImage);
    run(client -> assertThat(client.get("new")).isEqualTo(pattern(CHAINED_BYTES + 1)));
    assertThat(inspect().geometry().pageBytes()).isEqualTo(512);
    assertThat(inspect().description()).contains("writes of 32 KiB");
    assertThat(DeviceSalvage.run(List.of(file()), null, folder.resolve("copy"), 0).certainItems())
        .isEqualTo(3);
  }

  @Test
  void aFileThatIsMovedThereKeepsItsChains() throws IOException {
    mountCoarse();
    allowChains();
    Path elsewhere = folder.resolve("elsewhere");
    Engines.format(elsewhere, settings.build(), false);
    Files.createSymbolicLink(file(), elsewhere);
    run(client -> client.set("chained", pattern(CHAINED_BYTES)));
    Files.delete(file());
    Files.copy(elsewhere, file());

    run(client -> assertThat(client.get("chained")).isEqualTo(pattern(CHAINED_BYTES)));
  }

  @ParameterizedTest
  @ValueSource(strings = {"-c", "+c", "+m"})
  void aNewFileOnBtrfsIsNocowWhateverItsFolderSaysOfCompression(String flag) throws IOException {
    mountBtrfs();
    LoopDevice.runOrSkip("chattr %s %s".formatted(flag, file().getParent()));
    fill();

    assertIsNocow();
    assertThat(log.text()).doesNotContain("copy-on-write");
    assertKeepsAll();
  }

  @Test
  void anExistingFileOnBtrfsGetsAWarningWhoseRemedyWorks() throws IOException {
    makeCopyOnWriteFile();
    fill();
    assertThat(inspect().description()).contains("copy-on-write");
    String warning =
        log.text().lines().filter(line -> line.contains("NOCOW copy: ")).findFirst().orElseThrow();

    LoopDevice.run("cd %s; %s".formatted(file().getParent(), warning.split("copy: ", -1)[1]));

    assertIsNocow();
    assertKeepsAll();
  }

  @Test
  void formattingByForceMakesAFileOnBtrfsNocow() throws IOException {
    makeCopyOnWriteFile();

    assertThat(Engines.format(file(), settings.build(), true)).anyMatch(s -> s.contains("NOCOW"));

    assertIsNocow();
    assertThat(log.text()).doesNotContain("copy-on-write");
  }

  @Override
  Path file() {
    return folder.resolve("volume/cache");
  }

  private static void assertHoldsImage(Client client) {
    assertThat(client.get("small")).isEqualTo(pattern(100));
    assertThat(client.get("chained")).isEqualTo(pattern(CHAINED_BYTES));
    assertThat(client.get("deleted")).isNull();
  }

  private static ByteBuffer pattern(int bytes) {
    var value = ByteBuffer.allocate(bytes);
    for (int at = 0; at < bytes; at++) {
      value.put(at, (byte) (at % 251));
    }
    return value;
  }

  private void allowChains() {
    settings.mode(Mode.STORE).slabBytes(128 << 10).sizeBytes(4 << 20);
    settings.maxItemBytes(320 << 10).memoryBytes(32 << 20);
  }

  private void assertIsNocow() throws IOException {
    assertThat(LoopDevice.run("lsattr -l " + file())).contains("No_COW");
    assertThat(inspect().description()).contains("NOCOW");
  }

  private void makeCopyOnWriteFile() throws IOException {
    mountBtrfs();
    try (var file = new RandomAccessFile(file().toFile(), "rw")) {
      file.setLength(SLABS * SLAB_BYTES);
    }
  }

  private void mountBtrfs() throws IOException {
    volume = new LoopDevice(folder.resolve("image"), 128 << 20, 512);
    volume.mountNew("mkfs.btrfs -q", file().getParent());
  }

  /** Sectors of this size need Linux 6.15. */
  private void mountCoarse() throws IOException {
    volume = new LoopDevice(folder.resolve("image"), 320 << 20, COARSE_BYTES);
    volume.mountNew(
        "mkfs.xfs -q -b size=%d -s size=%<d".formatted(COARSE_BYTES), file().getParent());
  }
}
