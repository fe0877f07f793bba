package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.journal.MappedStateFiles;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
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
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;

/** A real file whose items have been overwritten and deleted, and a map of what it should hold. */
abstract class FileFixture {
  static final int SLAB_BYTES = 64 << 10;
  static final int SLABS = 32;
  static final int KEYS = 400;
  static final int VALUE_BYTES = 1000;

  /** One run of the engine. */
  interface Run {
    void with(Client client) throws IOException;
  }

  /** What a run found. */
  record Audit(int misses, int errors, EngineStats stats) {}

  final Settings.Builder settings = Settings.builder();
  final Map<String, Client.Got> held = new HashMap<>();
  final List<Path> otherDevices = new ArrayList<>();
  final Log log = new Log();
  @TempDir Path folder;

  FileFixture() {
    settings.sizeBytes(SLABS * SLAB_BYTES);
    settings.slabBytes(SLAB_BYTES);
    settings.maxItemBytes(4096);
    settings.memoryBytes(8 << 20);
    settings.durability(Durability.BUFFERED);
  }

  @AfterEach
  void showLog() {
    log.close();
  }

  Path file() {
    return folder.resolve("cache");
  }

  Path stateFile() {
    return folder.resolve("cache.slabwise-state");
  }

  EngineStats run(Run run) throws IOException {
    var devices = new ArrayList<>(List.of(file()));
    devices.addAll(otherDevices);
    try (Engine engine = Engines.open(settings.build(), devices, List.of());
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      run.with(client);
      return engine.stats();
    }
  }

  /** The second run leaves dead records on flash, which only tombstones keep from coming back. */
  void fill() throws IOException {
    run(client -> IntStream.range(0, KEYS).forEach(key -> set(client, key, key)));
    run(
        client -> {
          for (int key = 0; key < KEYS; key += 10) {
            set(client, key, KEYS + key);
            delete(client, key + 1);
          }
        });
  }

  /** Leaves the files as a kill would, with some deletes in the state file alone. */
  void deleteSomeAndDie() throws IOException {
    runAndDie(
        client -> IntStream.range(0, KEYS / 10).forEach(tenth -> delete(client, 10 * tenth + 2)));
  }

  void runAndDie(Run run) throws IOException {
    Device device = Devices.open(file(), new DeviceOptions(0, SLAB_BYTES, false));
    Settings built = settings.build();
    var states = new MappedStateFiles(Map.of(device, file()), built.stateDir(), false);
    FlashEngine engine;
    try (IoLoop loop = NativeLoop.open()) {
      var world =
          new EngineEnvironment(
              loop, InstantSource.system(), new SplittableRandom(), states, 1, () -> {});
      engine = FlashEngine.open(built, List.of(device), world);
      run.with(new Client(engine, loop));
    }
    engine.abandon();
  }

  /** Restarts and reads every key. Fails on any answer but the right item, a miss or an error. */
  Audit audit() throws IOException {
    int[] misses = {0};
    int[] errors = {0};
    EngineStats stats =
        run(
            client -> {
              for (int key = 0; key < KEYS; key++) {
                Client.Call call = client.read("key" + key);
                if (call.outcome != Outcome.DONE) {
                  errors[0]++;
                } else if (call.seen != null) {
                  assertThat(call.seen).isEqualTo(held.get("key" + key));
                } else if (held.containsKey("key" + key)) {
                  misses[0]++;
                }
              }
            });
    return new Audit(misses[0], errors[0], stats);
  }

  void assertKeepsAll() throws IOException {
    Audit audit = audit();
    assertThat(audit.misses()).as("misses").isZero();
    assertThat(audit.errors()).as("errors").isZero();
  }

  /** Takes up room with items that an audit does not look at. */
  static void setMore(Client client, int items) {
    runAtOnce(
        client,
        items,
        client.session::overwrite,
        key -> Client.setting(key, Client.value(key.hashCode(), VALUE_BYTES), 0, 0));
  }

  static void deleteMore(Client client, int items) {
    runAtOnce(
        client,
        items,
        client.session::update,
        key -> new Client.Call(key, (item, draft) -> Request.Action.DELETE));
  }

  void set(Client client, int key, int version) {
    ByteBuffer value = Client.value(version, VALUE_BYTES);
    long expirySeconds = key % 2 == 0 ? 0 : 4_000_000_000L + version;
    Client.Call call = client.set("key" + key, value, version, expirySeconds);
    assertThat(call.outcome).isEqualTo(Outcome.DONE);
    held.put("key" + key, new Client.Got(value, version, expirySeconds, call.cas, true));
  }

  Inspection inspect() {
    return Engines.inspect(file(), null);
  }

  /** Where the slabs of this use start in the file. */
  long[] startsOf(Inspection.SlabUse use) {
    List<Inspection.InspectedSlab> slabs = inspect().slabs();
    return IntStream.range(0, SLABS)
        .filter(slab -> slabs.get(slab).use() == use)
        .mapToLong(slab -> (long) slab * SLAB_BYTES)
        .toArray();
  }

  long positionOfValue(int key) throws IOException {
    var bytes = ByteBuffer.wrap(Files.readAllBytes(file()));
    ByteBuffer value = held.get("key" + key).value();
    return IntStream.range(0, bytes.limit() - VALUE_BYTES)
        .filter(at -> bytes.getLong(at) == value.getLong(0))
        .findFirst()
        .orElseThrow();
  }

  static void flipBit(Path path, long position) throws IOException {
    try (var file = new RandomAccessFile(path.toFile(), "rw")) {
      file.seek(position);
      int was = file.read();
      file.seek(position);
      file.write(was ^ 4);
    }
  }

  void overwrite(long position, ByteBuffer bytes) throws IOException {
    try (var file = new RandomAccessFile(file().toFile(), "rw")) {
      file.seek(position);
      file.write(bytes.array());
    }
  }

  /** One after another, each of a store's writes would take a padded frame. */
  private static void runAtOnce(
      Client client, int items, Consumer<Request> start, Function<String, Client.Call> callFor) {
    for (int first = 0; first < items; first += 50) {
      List<Client.Call> calls =
          IntStream.range(first, Math.min(items, first + 50))
              .mapToObj(key -> callFor.apply("more" + key))
              .toList();
      calls.forEach(start);
      client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
      assertThat(calls).allMatch(call -> call.outcome == Outcome.DONE);
    }
  }

  void delete(Client client, int key) {
    assertThat(client.delete("key" + key).outcome).isEqualTo(Outcome.DONE);
    held.remove("key" + key);
  }
}
