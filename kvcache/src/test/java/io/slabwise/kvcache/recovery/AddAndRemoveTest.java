package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.DeviceRemoval;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Real files that join a cache or a store, and that are taken out of a store. */
class AddAndRemoveTest extends FileFixture {
  @ParameterizedTest
  @CsvSource({"CACHE, false", "CACHE, true", "STORE, false", "STORE, true"})
  void aSecondFileAddsItsRoom(Mode mode, boolean kills) throws IOException {
    settings.mode(mode);
    fill();
    if (kills) {
      deleteSomeAndDie();
    }
    otherDevices.add(second());

    run(client -> setMore(client, 2000));

    assertKeepsAll();
    assertThat(inspect().items() + Engines.inspect(second(), null).items())
        .isEqualTo(held.size() + 2000);
  }

  @Test
  void aRefusedSecondFileIsNotLeftBehind() throws IOException {
    fill();
    otherDevices.add(second());
    otherDevices.add(folder.resolve("no folder/third"));
    assertRefusedUntouched(this::audit, "no folder");

    otherDevices.remove(1);
    settings.memoryBytes(64 << 10);
    assertRefusedUntouched(this::audit, "--memory");
  }

  @Test
  void aStoreKeepsItsItemsWhenItsFirstFileIsTakenOut() throws IOException {
    fillStore(300);
    Path link = Files.createSymbolicLink(folder.resolve("link"), file());
    var removal = new DeviceRemoval(link, List.of(file(), second()));

    assertThat(removal.itemLimitBytes(null)).isEqualTo(settings.build().maxItemBytes());
    assertThat(removal.staying()).containsExactly(second());
    assertThat(removal.run(settings)).isEqualTo(held.size() + 300);

    settings.removedDevice(null);
    otherDevices.clear();
    assertRefusedUntouched(this::audit, "give all its devices");
    Files.delete(file());
    Files.delete(stateFile());
    Files.move(second(), file());
    assertKeepsAll();
  }

  @Test
  void aRemovalThatWouldNotFitNamesASizeThatWorks() throws IOException {
    fillStore(2000);
    Map<String, ByteBuffer> before = contents();

    String refusal =
        catchThrowableOfType(ConfigException.class, () -> remove(second(), file())).getMessage();

    assertThat(contents()).isEqualTo(before);
    settings.sizeBytes(Long.parseLong(refusal.replaceAll(".*--size (\\d+)M.*", "$1")) << 20);
    assertThat(remove(second(), file())).isEqualTo(held.size() + 2000);
    otherDevices.clear();
    assertKeepsAll();
  }

  @Test
  void aRemovalFormatsAndCreatesNothing() throws IOException {
    fillStore(0);
    Path missing = folder.resolve("missing");
    Path blank = Files.write(folder.resolve("blank"), new byte[SLABS * SLAB_BYTES]);
    Path foreign = folder.resolve("foreign");
    Engines.format(foreign, settings.build(), false);
    Path cache = folder.resolve("a cache");
    Engines.format(cache, settings.mode(Mode.CACHE).build(), false);
    settings.mode(Mode.STORE);

    assertRefusedUntouched(() -> remove(missing, file(), second()), "missing does not exist");
    assertRefusedUntouched(() -> remove(second(), file(), missing), "missing does not exist");
    assertRefusedUntouched(() -> remove(blank, file(), second()), "blank is blank");
    assertRefusedUntouched(() -> remove(second(), file(), blank), "blank is blank");
    assertRefusedUntouched(() -> remove(file(), file()), "need a device to move to");
    assertRefusedUntouched(() -> remove(foreign, file(), second()), "foreign belongs to another");
    assertRefusedUntouched(() -> remove(cache, file()), "start the server without it");
    remove(second(), file());
    assertRefusedUntouched(() -> remove(second(), file()), "second is not part of the store");
    assertRefusedUntouched(() -> remove(file(), second()), "second is not part of the store");
  }

  @Test
  void aRemovalNeedsAllTheDevicesOfTheStore() throws IOException {
    otherDevices.add(folder.resolve("third"));
    fillStore(0);

    assertRefusedUntouched(() -> remove(second(), file()), "give all its devices");
  }

  @Test
  void aFileThatJoinedAfterABackupIsNotFormattedOnceThatIsRestored() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    byte[] backup = Files.readAllBytes(file());
    otherDevices.add(second());
    run(client -> setMore(client, 500));
    Files.write(file(), backup);
    Files.delete(stateFile());
    otherDevices.clear();
    assertKeepsAll();

    otherDevices.add(second());
    assertRefusedUntouched(this::audit, "second holds items that the store has since run without");
  }

  @Test
  void aFileThatWasTakenOutCanJoinAgain() throws IOException {
    fillStore(300);
    remove(second(), file());

    assertKeepsAll();
    otherDevices.clear();
    assertRefusedUntouched(this::audit, "give all its devices");
  }

  @ParameterizedTest
  @CsvSource({"STORE, cache", "STORE, unknown", "CACHE, cache"})
  void onlyOneOfAStoresSeveralDevicesCanLeave(Mode mode, String name) throws IOException {
    settings.mode(mode);
    fill();
    settings.removedDevice(folder.resolve(name).toString());

    assertRefusedUntouched(this::audit, "cannot be taken out");
  }

  private Path second() {
    return folder.resolve("second");
  }

  private void fillStore(int moreItems) throws IOException {
    settings.mode(Mode.STORE);
    otherDevices.add(second());
    fill();
    run(client -> setMore(client, moreItems));
  }

  private long remove(Path leaving, Path... devices) throws IOException {
    try {
      return new DeviceRemoval(leaving, List.of(devices)).run(settings);
    } finally {
      settings.removedDevice(null);
    }
  }

  private void assertRefusedUntouched(ThrowingCallable start, String words) throws IOException {
    Map<String, ByteBuffer> before = contents();
    assertThatThrownBy(start).hasMessageContaining(words);
    assertThat(contents()).isEqualTo(before);
  }

  private Map<String, ByteBuffer> contents() throws IOException {
    var contents = new HashMap<String, ByteBuffer>();
    for (File file : folder.toFile().listFiles()) {
      contents.put(file.getName(), ByteBuffer.wrap(Files.readAllBytes(file.toPath())));
    }
    return contents;
  }
}
