package io.slabwise.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.slabwise.cli.harness.CheckedClient;
import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import io.slabwise.cli.harness.Workload;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What the commands make of a device whose server was killed, with old versions of its items still
 * on flash: as it is, and after each kind of damage. Every value that comes back is checked.
 */
class UsedDeviceIT {
  private static final String SERVE = "--device cache -m 32 -t 1";
  private static final String STATE = "cache.slabwise-state";
  private static final String MARKER = "a value that is easy to find on flash";
  private static final int KEYS = 3000;
  private static final int SLAB_BYTES = 2 << 20;
  private static final CheckedClient ITEMS =
      new CheckedClient(0, new Workload(KEYS, 2000, 4000, 70, 30, 0));

  @TempDir static Path original;
  private static long held;

  @TempDir Path folder;

  /** The figures of one restart. */
  private record Restart(long hits, long damageCount, String log) {}

  @BeforeAll
  static void fillOverwriteAndKill() throws Exception {
    try (Served server = Slabwise.serve(original, SERVE + " --size 48M --slab-size 2M");
        Client client = server.connect()) {
      client.set("marker", MARKER);
      ITEMS.connect(server.port());
      ITEMS.setAll();
      ITEMS.send(500);
      ITEMS.receive();
      held = ITEMS.getAll();
    }
  }

  @BeforeEach
  void copy() throws Exception {
    Files.copy(original.resolve("cache"), folder.resolve("cache"));
    Files.copy(original.resolve(STATE), folder.resolve(STATE));
  }

  @Test
  void inspectFindsWhatTheServerWillAndWritesNothing() throws Exception {
    JsonObject report = JsonParser.parseString(run("inspect cache --json", 0)).getAsJsonObject();
    JsonObject contents = report.getAsJsonArray("rows").get(0).getAsJsonObject();
    assertThat(report.getAsJsonObject("settings").get("slab_count").getAsInt()).isEqualTo(24);
    assertThat(contents.getAsJsonArray("slabs")).hasSize(24);
    assertThat(contents.get("live_share").getAsDouble()).isBetween(0.1, 0.25);
    assertUntouched();

    Restart restart = restart();
    assertThat(restart.hits())
        .isEqualTo(contents.get("items").getAsLong())
        .isGreaterThan(held * 95 / 100);
    assertThat(restart.damageCount()).isZero();
  }

  @Test
  void aFlippedBitCostsOneItem() throws Exception {
    long intact = Engines.inspect(folder.resolve("cache"), null).items();
    overwrite(markerPosition(), new byte[] {(byte) (MARKER.charAt(0) ^ 1)});
    String report = run("inspect cache", 3);
    assertThat(report)
        .contains("DAMAGED: 1 of the records")
        .containsPattern("channel 0 +[0-9J.]{24}\n");
    Restart restart = restart();
    assertThat(restart.hits()).isEqualTo(intact - 1);
    assertThat(restart.damageCount()).isPositive();
    assertThat(restart.log()).contains("WARN", "damaged");
  }

  @Test
  void aTornSlabCostsOnlyItself() throws Exception {
    int position = markerPosition();
    overwrite(position, new byte[SLAB_BYTES - position % SLAB_BYTES]);
    Restart restart = restart();
    assertThat(restart.hits()).isBetween(held * 2 / 3, held - 100);
    assertThat(restart.damageCount()).isPositive();
    assertThat(restart.log()).contains("WARN");
  }

  @Test
  void aTornFirstSectorCostsNothing() throws Exception {
    overwrite(0, new byte[512]);
    assertThat(restart().hits()).isGreaterThan(held * 95 / 100);
  }

  @Test
  void aTruncatedFileIsServedAgain() throws Exception {
    try (var device = new RandomAccessFile(folder.resolve("cache").toFile(), "rw")) {
      device.setLength(2 * SLAB_BYTES + 12_345);
    }
    Restart restart = restart();
    assertThat(restart.hits()).isLessThan(held * 3 / 4);
    assertThat(restart.damageCount()).isPositive();
    assertThat(restart.log()).contains("cut short");
  }

  @Test
  void aMissingStateFileMeansAColdStart() throws Exception {
    Files.delete(folder.resolve(STATE));
    assertStartsEmpty("state file");
  }

  @Test
  void aDamagedStateFileMeansAColdStart() throws Exception {
    byte[] state = Files.readAllBytes(folder.resolve(STATE));
    for (int at = 100; at < state.length; at += 101) {
      state[at] ^= 1;
    }
    Files.write(folder.resolve(STATE), state);
    assertStartsEmpty("state file");
  }

  @Test
  void anotherDevicesStateFileMeansAColdStart() throws Exception {
    run("format other --size 48M --slab-size 2M", 0);
    Files.move(folder.resolve("other.slabwise-state"), folder.resolve(STATE), REPLACE_EXISTING);
    assertStartsEmpty("state file");
  }

  @Test
  void tooLongADowntimeMeansAColdStart() throws Exception {
    Restart restart = restart("--max-downtime 0");
    assertThat(restart.hits()).isZero();
    assertThat(restart.log()).contains("starts empty", "--max-downtime");
  }

  @Test
  void aChangeThatWouldLoseTheDataIsRefused() throws Exception {
    assertThat(refusalOf("serve -p 0 " + SERVE + " --size 8M")).contains("--size of at least 32M");
    assertThat(refusalOf("serve -p 0 " + SERVE + " --slab-size 3M"))
        .contains("--slab-size", "format");
    assertThat(refusalOf("format cache")).contains("--force");
    assertUntouched();
  }

  @ParameterizedTest
  @ValueSource(ints = {64, 36})
  void anotherSizeKeepsTheItems(int mib) throws Exception {
    long items = Engines.inspect(folder.resolve("cache"), null).items();

    Restart restart = restart("--size %dM".formatted(mib));

    assertThat(restart.hits()).isEqualTo(items);
    assertThat(restart.log()).contains("Resized cache from 48 MiB to %d MiB".formatted(mib));
    assertThat(folder.resolve("cache")).hasSize(mib << 20);
  }

  @Test
  void aNewerFormatIsRefused() throws Exception {
    Path device = folder.resolve("cache");
    var bytes = ByteBuffer.wrap(Files.readAllBytes(device)).order(ByteOrder.LITTLE_ENDIAN);
    var checksum = new Checksum(bytes);
    DeviceLabel first = DeviceLabel.read(bytes, checksum, 0);
    new DeviceLabel(
            DeviceLabel.VERSION + 1, first.kind(), first.identity(), first.slab(), first.run())
        .write(bytes, checksum, 0);
    Path before = Files.write(folder.resolve("before"), bytes.array());
    Files.write(device, bytes.array());
    assertThat(refusalOf("serve -p 0 " + SERVE)).contains("version " + (DeviceLabel.VERSION + 1));
    assertThat(Files.mismatch(device, before)).isEqualTo(-1);
  }

  @Test
  void formatWithForceEmptiesItAndMayReshapeIt() throws Exception {
    run("format cache --force --size 40M", 0);
    assertThat(folder.resolve("cache")).hasSize(40 << 20);
    Restart restart = restart();
    assertThat(restart.hits()).isZero();
    assertThat(restart.log()).doesNotContain("WARN");
  }

  private Restart restart(String... options) throws Exception {
    try (Served server = Slabwise.serve(folder, SERVE + " " + String.join(" ", options));
        Client client = server.connect()) {
      ITEMS.connect(server.port());
      long hits = ITEMS.getAll();
      String marker = client.get("marker");
      assertThat(marker).isIn(MARKER, null);
      assertThat(client.set("new", "value")).isEqualTo("STORED");
      assertThat(client.get("new")).isEqualTo("value");
      return new Restart(
          hits + (marker == null ? 0 : 1), client.stat("checksum_errors"), server.program().err());
    }
  }

  private void assertStartsEmpty(String reason) throws Exception {
    Restart restart = restart();
    assertThat(restart.hits()).isZero();
    assertThat(restart.damageCount()).isPositive();
    assertThat(restart.log()).contains("starts empty", reason);
  }

  private void assertUntouched() throws Exception {
    for (String name : new String[] {"cache", STATE}) {
      assertThat(Files.mismatch(folder.resolve(name), original.resolve(name))).isEqualTo(-1);
    }
  }

  private void overwrite(long position, byte[] bytes) throws Exception {
    try (var device = new RandomAccessFile(folder.resolve("cache").toFile(), "rw")) {
      device.seek(position);
      device.write(bytes);
    }
  }

  private static int markerPosition() throws Exception {
    int position = Files.readString(original.resolve("cache"), ISO_8859_1).indexOf(MARKER);
    assertThat(position).isPositive();
    return position;
  }

  private String run(String arguments, int exitStatus) throws Exception {
    try (Program program = Slabwise.start(folder, arguments)) {
      assertThat(program.exitStatus()).as(program.err()).isEqualTo(exitStatus);
      return program.out();
    }
  }

  private String refusalOf(String arguments) throws Exception {
    return Slabwise.start(folder, arguments).refusal();
  }
}
