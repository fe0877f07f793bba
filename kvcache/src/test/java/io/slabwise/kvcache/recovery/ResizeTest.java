package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.journal.MappedStateFiles;
import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A real file whose size or item limit changes, or that cannot get the size that it is given. */
class ResizeTest extends FileFixture {
  private static final long MIB = 1 << 20;

  /** More than any volume has free, in few enough slabs for a small memory. */
  private static final long TOO_MANY_BYTES = 1L << 46;

  private record FileCopies(byte[] device, byte[] state) {}

  @ParameterizedTest
  @CsvSource({"CACHE, false", "CACHE, true", "STORE, false", "STORE, true"})
  void aFileGrowsAndShrinksWithItsItems(Mode mode, boolean kills) throws IOException {
    settings.mode(mode);
    fill();
    resizeTo(4 * MIB);
    // More than the first size could hold, so the new slabs are in use.
    run(client -> setMore(client, 2200));
    run(client -> deleteMore(client, 2200));
    if (kills) {
      deleteSomeAndDie();
    }
    resizeTo(24 * SLAB_BYTES);

    settings.sizeBytes(Settings.AUTO);
    assertKeepsAll();
    assertThat(inspect().geometry().slabCount()).isEqualTo(24);
    assertThat(log.text()).doesNotContain("WARN", "ERROR");
  }

  /** The long file stands for a block device, of which the cache uses little. */
  @Test
  void aStartReadsNoFurtherThanItsSizeAndIgnoresACacheBehindIt() throws IOException {
    fill();
    long readBytes = audit().stats().get(Stat.RECOVERY_BYTES_READ);
    Engines.format(folder.resolve("newer"), settings.build(), false);
    overwrite(SLABS * SLAB_BYTES, ByteBuffer.wrap(Files.readAllBytes(folder.resolve("newer"))));
    overwrite(4096 * MIB, ByteBuffer.allocate(1));

    Audit audit = audit();
    assertThat(audit.misses()).isZero();
    assertThat(audit.stats().get(Stat.RECOVERY_BYTES_READ)).isLessThan(readBytes + MIB);
  }

  @Test
  void aStoreThatWouldGrowButOutgrowsItsIndexIsRefusedUntouched() throws IOException {
    settings.mode(Mode.STORE).sizeBytes(16 * MIB).memoryBytes(64 * MIB);
    run(
        client -> {
          var calls = new ArrayList<Client.Call>();
          for (int key = 0; key < 150_000; key++) {
            calls.add(Client.setting("k" + key, ByteBuffer.allocate(0), 0, 0));
            client.session.overwrite(calls.get(key));
          }
          calls.forEach(call -> client.await(() -> call.outcome != null));
        });
    byte[] before = Files.readAllBytes(file());
    settings.sizeBytes(32 * MIB).memoryBytes(1600 << 10);

    assertThatThrownBy(this::audit).hasMessageContaining("more items than its index can");
    assertThat(Files.readAllBytes(file())).isEqualTo(before);
  }

  @Test
  void aCacheEvictsWhatDoesNotFitAndNoMore() throws IOException {
    settings.sizeBytes(6 * MIB);
    fill();
    run(client -> setMore(client, 4000));
    settings.sizeBytes(3 * MIB);

    Audit audit = audit();

    assertThat(file()).hasSize(3 * MIB);
    assertThat(audit.stats().get(Stat.CURR_ITEMS) * VALUE_BYTES).isBetween(2 * MIB, 3 * MIB);
    assertThat(audit.stats().get(Stat.EVICTIONS))
        .isEqualTo(held.size() + 4000 - audit.stats().get(Stat.CURR_ITEMS));
    assertThat(inspect().isDamaged()).isFalse();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aStoreThatWouldNotFitIsUntouchedAndNamesASizeThatWorks(boolean kills) throws IOException {
    settings.mode(Mode.STORE);
    settings.sizeBytes(8 * MIB);
    fill();
    run(client -> setMore(client, 3000));
    if (kills) {
      deleteSomeAndDie();
    }
    FileCopies before = copyFiles();
    settings.sizeBytes(2 * MIB);

    String refusal = catchThrowableOfType(ConfigException.class, this::audit).getMessage();

    assertUntouchedSince(before);
    assertThat(refusal).matches(".* need --size [45]M;.*");
    resizeTo(Long.parseLong(refusal.replaceAll(".*--size (\\d+)M.*", "$1")) * MIB);
    assertThat(inspect().items()).isEqualTo(held.size() + 3000);
  }

  @ParameterizedTest
  @EnumSource
  void aKillInTheMiddleOfAShrinkLosesNothing(Mode mode) throws IOException {
    settings.mode(mode);
    settings.sizeBytes(3 * MIB);
    run(client -> setMore(client, 1500));
    fill();
    run(client -> deleteMore(client, 1500));
    settings.sizeBytes(24 * SLAB_BYTES);

    List<FileCopies> kills = filesAtEachWriteOfAStart();

    assertThat(kills).hasSizeGreaterThan(10);
    for (int kill = 0; kill < kills.size(); kill++) {
      Files.write(file(), kills.get(kill).device);
      Files.write(stateFile(), kills.get(kill).state);
      // The user may try again, or go back to the old size.
      resizeTo(kill % 2 == 0 ? 24 * SLAB_BYTES : 3 * MIB);
    }
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 2 * MIB, 2 * MIB + 12_345})
  void aFileThatTheUserMadeIsResizedToSizesOfNoWholeSlabs(long madeBytes) throws IOException {
    setLength(madeBytes);
    settings.sizeBytes(madeBytes == 0 ? 2 * MIB : Settings.AUTO);
    fill();

    resizeTo(3 * MIB + 777);
    resizeTo(24 * SLAB_BYTES + 4097);
    resizeTo(24 * SLAB_BYTES + 4097);
  }

  @Test
  void aFileThatTheUserExtendedGrowsOnlyWithASize() throws IOException {
    fill();
    setLength(4 * MIB);
    settings.sizeBytes(Settings.AUTO);
    assertKeepsAll();
    assertThat(inspect().geometry().slabCount()).isEqualTo(SLABS);

    resizeTo(4 * MIB);
  }

  @ParameterizedTest
  @EnumSource
  void theItemLimitMayRise(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    settings.maxItemBytes(40 << 10);

    run(client -> assertThat(client.set("big", Client.value(1, 40 << 10))).isEqualTo(Outcome.DONE));

    run(client -> assertThat(client.get("big")).isEqualTo(Client.value(1, 40 << 10)));
    assertKeepsAll();
  }

  /** A size without its unit is in bytes, and so holds no slab at all. */
  @ParameterizedTest
  @EnumSource
  void tooFewSlabsAreRefusedUntouched(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    FileCopies before = copyFiles();
    for (long sizeBytes : new long[] {8 * SLAB_BYTES, 1000}) {
      settings.sizeBytes(sizeBytes);
      assertThatThrownBy(this::audit).hasMessageContaining("give a --size of at least 1M");
      assertUntouchedSince(before);
    }
  }

  @Test
  void aFirstSizeThatDoesNotFitTheVolumeLeavesNoFile() throws IOException {
    settings.slabBytes(Settings.AUTO);
    settings.sizeBytes(TOO_MANY_BYTES);
    assertThatThrownBy(this::fill)
        .isInstanceOf(DeviceException.class)
        .hasMessageContaining("smaller size");
    assertThat(folder).isEmptyDirectory();

    settings.sizeBytes(2 * MIB);
    fill();
    assertKeepsAll();
  }

  @Test
  void aFirstStartWithTooLittleMemoryLeavesThePathsAsTheyWere() throws IOException {
    Path empty = Files.createFile(folder.resolve("empty"));
    settings.memoryBytes(64 << 10);

    assertThatThrownBy(() -> Engines.open(settings.build(), List.of(file(), empty), List.of()))
        .hasMessageContaining("--memory");

    assertThat(folder.toFile().list()).containsExactly("empty");
    assertThat(empty).isEmptyFile();
  }

  private void resizeTo(long sizeBytes) throws IOException {
    settings.sizeBytes(sizeBytes);
    assertKeepsAll();
    assertThat(file()).hasSize(sizeBytes);
    Inspection inspection = inspect();
    assertThat(inspection.geometry().slabCount()).isEqualTo(sizeBytes / SLAB_BYTES);
    assertThat(inspection.isDamaged()).isFalse();
  }

  private void setLength(long bytes) throws IOException {
    try (var file = new RandomAccessFile(file().toFile(), "rw")) {
      file.setLength(bytes);
    }
  }

  private List<FileCopies> filesAtEachWriteOfAStart() {
    var kills = new ArrayList<FileCopies>();
    Device device =
        new ForwardingDevice(Devices.open(file(), new DeviceOptions(0, SLAB_BYTES, false))) {
          @Override
          public void append(
              IoLoop loop, int slab, long at, Memory from, int start, int bytes, Completion done) {
            kills.add(copyFiles());
            super.append(loop, slab, at, from, start, bytes, done);
          }

          @Override
          public void truncate(long sizeBytes) {
            // Once for each of the sizes that may follow.
            kills.addAll(Collections.nCopies(2, copyFiles()));
            super.truncate(sizeBytes);
          }
        };
    var files = new MappedStateFiles(Map.of(device, file()), null, false);
    // Shared memory would show that the start went on after each of these kills.
    InvocationHandler withoutSharedMemory =
        (proxy, method, arguments) ->
            method.invoke(
                method.getName().equals("createShared") ? new HeapStateFiles() : files, arguments);
    var states =
        (StateFileStore)
            Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {StateFileStore.class},
                withoutSharedMemory);
    try (IoLoop loop = NativeLoop.open()) {
      var world =
          new EngineEnvironment(
              loop, InstantSource.system(), new SplittableRandom(1), states, 1, () -> {});
      FlashEngine.open(settings.build(), List.of(device), world).close();
    }
    return kills;
  }

  private FileCopies copyFiles() {
    try {
      return new FileCopies(Files.readAllBytes(file()), Files.readAllBytes(stateFile()));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void assertUntouchedSince(FileCopies before) {
    assertThat(file()).hasBinaryContent(before.device);
    assertThat(stateFile()).hasBinaryContent(before.state);
  }
}
