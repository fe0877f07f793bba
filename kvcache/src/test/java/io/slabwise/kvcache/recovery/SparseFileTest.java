package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A real sparse file on a small tmpfs that fills up. It needs the right to mount. */
class SparseFileTest extends FileFixture {
  private boolean isMounted;

  @BeforeEach
  void mount() throws Exception {
    Files.createDirectory(volume());
    isMounted = succeeds("mount", "-t", "tmpfs", "-o", "size=24m", "none", volume().toString());
    assumeTrue(isMounted, "mounting needs root");
    settings.sizeBytes(Settings.AUTO);
    try (var sparse = new RandomAccessFile(file().toFile(), "rw")) {
      sparse.setLength(256L * SLAB_BYTES);
    }
  }

  @AfterEach
  void unmount() throws Exception {
    // The state file stays mapped until it is collected.
    assertThat(!isMounted || succeeds("umount", "--lazy", volume().toString())).isTrue();
  }

  @ParameterizedTest
  @EnumSource
  void itemsThatAreSetOnceThereIsRoomAreAllHeld(Mode mode) throws IOException {
    settings.mode(mode);
    try (Engine engine = Engines.open(settings.build(), List.of(file()), List.of());
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      fillDisk();
      for (int key = 0; key < 4000; key++) {
        assertThat(client.set("more" + key, Client.value(key, VALUE_BYTES)))
            .isEqualTo(mode == Mode.CACHE ? Outcome.DONE : Outcome.DEVICE_ERROR);
      }
      awaitHealth(engine, "is full");
      Files.delete(filler());
      awaitHealth(engine, "ok");
      IntStream.range(0, KEYS).forEach(key -> set(client, key, key));
      assertThat(engine.stats().get(Stat.BAD_SLABS)).isZero();
    }

    assertKeepsAll();
    assertThat(log.text().lines().count()).isLessThan(5);
  }

  @ParameterizedTest
  @EnumSource
  void aStartOnAFullDiskIsRefusedInOneLineAndCostsNothing(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    fillDisk();

    // The first few may still find room in slabs that were written before.
    assertThatThrownBy(
            () -> {
              for (int start = 0; start < 50; start++) {
                audit();
              }
            })
        .isInstanceOf(DeviceException.class)
        .hasMessageContaining("is full");
    assertThat(log.text()).doesNotContain("WARN", "ERROR");
    Files.delete(filler());
    assertKeepsAll();
  }

  @Override
  Path file() {
    return volume().resolve("cache");
  }

  private Path volume() {
    return folder.resolve("volume");
  }

  private Path filler() {
    return volume().resolve("filler");
  }

  private void fillDisk() {
    assertThatThrownBy(() -> Files.write(filler(), new byte[24 << 20]))
        .isInstanceOf(IOException.class);
  }

  private static void awaitHealth(Engine engine, String reason) {
    for (int look = 0; look < 3000 && !engine.health().report().reason().contains(reason); look++) {
      LockSupport.parkNanos(10_000_000);
    }
    assertThat(engine.health().report().reason()).contains(reason);
  }

  private static boolean succeeds(String... command) throws InterruptedException {
    try {
      return new ProcessBuilder(command).start().waitFor() == 0;
    } catch (IOException noSuchProgram) {
      return false;
    }
  }
}
