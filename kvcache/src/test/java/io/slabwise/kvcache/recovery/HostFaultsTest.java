package io.slabwise.kvcache.recovery;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Real files are replaced, hidden or emptied behind the engine's back. */
class HostFaultsTest extends FileFixture {
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCacheWhoseStateFileIsReplacedByACopyStartsEmpty(boolean inPlace) throws IOException {
    fill();
    deleteBehindACopyAndDie(inPlace);

    assertThat(audit().stats().get(Stat.CURR_ITEMS)).isZero();
    assertThat(log.text()).contains("its state file is out of date");
  }

  @Test
  void aBufferedStoreIsRefusedUntilThatStateFileIsRemoved() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    deleteBehindACopyAndDie(false);

    assertThatThrownBy(this::audit).hasMessageContaining("has lost the last second of changes");
    Files.delete(stateFile());
    run(client -> assertThat(client.get("key3")).isNotNull());
  }

  @Test
  void aSyncStoreDoesNotNeedIt() throws IOException {
    settings.mode(Mode.STORE).durability(Durability.SYNC);
    fill();
    deleteBehindACopyAndDie(false);

    assertKeepsAll();
  }

  @Test
  void aCopyThatIsMadeAfterTheKillIsAsGood() throws IOException {
    fill();
    deleteSomeAndDie();
    Files.move(Files.copy(stateFile(), folder.resolve("copy")), stateFile(), REPLACE_EXISTING);

    assertKeepsAll();
  }

  @Test
  void aDeviceThatIsCopiedWithItsStateFileUnderARunningStoreIsRefused() throws IOException {
    settings.mode(Mode.STORE).durability(Durability.SYNC);
    fill();
    run(
        client -> {
          for (Path file : new Path[] {file(), stateFile()}) {
            Files.move(Files.copy(file, folder.resolve("copy")), file, REPLACE_EXISTING);
          }
          delete(client, 2);
        });

    assertThatThrownBy(this::audit).hasMessageContaining("older than its state file");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCacheThatAnotherHasStoodInForStartsEmptyOnce(boolean hasStateDir) throws IOException {
    settings.stateDir(hasStateDir ? folder.resolve("state") : null);
    fill();
    serveWithoutTheVolume();

    assertThat(audit().stats().get(Stat.CURR_ITEMS)).isZero();
    assertThat(log.text()).contains("another cache has served under its path");
    held.clear();
    fill();
    assertKeepsAll();
  }

  @Test
  void aStoreThatAnotherHasStoodInForIsRefusedUntilItsStateFileIsRemoved() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    serveWithoutTheVolume();

    assertThatThrownBy(this::audit).hasMessageContaining("lacks the changes of another store");
    Files.delete(stateFile());
    assertKeepsAll();
    assertKeepsAll();
  }

  @Test
  void aRestoredBackupIsKeptWithAWarning() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    byte[] backup = Files.readAllBytes(file());
    run(client -> client.delete("key2"));
    Files.write(file(), backup);
    Files.delete(stateFile());

    assertKeepsAll();
    assertThat(log.text()).contains("is an older copy");
  }

  @ParameterizedTest
  @CsvSource({"0, false", "0, true", "2097152, false"})
  void aStoreThatHasBecomeBlankIsRefusedUntilItIsFormatted(int bytes, boolean hasStateDir)
      throws IOException {
    settings.mode(Mode.STORE).stateDir(hasStateDir ? folder.resolve("state") : null);
    fill();
    Files.write(file(), new byte[bytes]);

    assertThatThrownBy(this::audit).hasMessageContaining("shows that it held items");
    assertThat(file()).hasSize(bytes);
    Engines.format(file(), settings.build(), false);
    assertThat(audit().misses()).isEqualTo(held.size());
  }

  @Test
  void aStoreWhoseFileWasRemovedStartsAnewWithAWarning() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    Files.delete(file());

    assertThat(audit().misses()).isEqualTo(held.size());
    assertThat(log.text()).contains("is missing, but");
  }

  private void deleteBehindACopyAndDie(boolean inPlace) throws IOException {
    Path copy = folder.resolve("copy");
    runAndDie(
        client -> {
          Files.copy(stateFile(), copy);
          delete(client, 2);
        });
    if (inPlace) {
      Files.write(stateFile(), Files.readAllBytes(copy));
    } else {
      Files.move(copy, stateFile(), REPLACE_EXISTING);
    }
  }

  private void serveWithoutTheVolume() throws IOException {
    Path volume = Files.createDirectory(folder.resolve("volume"));
    moveFiles(folder, volume);
    run(client -> client.set("key2", Client.value(1, 10)));
    moveFiles(folder, Files.createDirectory(folder.resolve("under the mount point")));
    moveFiles(volume, folder);
  }

  private void moveFiles(Path from, Path to) throws IOException {
    for (Path file : new Path[] {file().getFileName(), stateFile().getFileName()}) {
      if (Files.exists(from.resolve(file))) {
        Files.move(from.resolve(file), to.resolve(file));
      }
    }
  }
}
