package io.slabwise.kvcache.background;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The write path on a real file and real threads. The test's thread is the background thread. */
class WriteThreadsTest {
  private static final int KEYS = 2000;

  private final Settings.Builder settings =
      Settings.builder().memoryBytes(128 << 20).maxItemBytes(200_000).bufferBytes(4 << 20);
  private final HeapStateFiles states = new HeapStateFiles();
  private final Set<Thread> earlierThreads = new HashSet<>(Thread.getAllStackTraces().keySet());
  private IoLoop loop;
  private FlashEngine engine;
  private Client client;

  @TempDir Path folder;

  @AfterEach
  void stop() {
    if (engine != null) {
      client.close();
      engine.close();
      loop.close();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "1, ZSTD, CACHE, 0, 0",
    "2, NONE, CACHE, 0, 0",
    "2, ZSTD, CACHE, 1, 1",
    "4, NONE, CACHE, 1, 3",
    "4, NONE, STORE, 1, 3",
    "4, ZSTD, CACHE, 2, 3",
    "4, ZSTD, STORE, 2, 3"
  })
  void aFloodIsSharedAmongTheCoresAndKeptThroughAStop(
      int cores, Compression compression, Mode mode, long leastThreads, long mostThreads) {
    settings.compress(compression).mode(mode);
    start(cores);
    for (int version = 0; version < 3; version++) {
      awaitAll(setAll(version));
    }
    assertThat(writeThreads()).isBetween(leastThreads, mostThreads);
    stop();
    start(1);
    for (int key = 0; key < KEYS; key++) {
      assertThat(client.get("key" + key)).isEqualTo(value(key, 2));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"NONE", "ZSTD"})
  void aLoneCommitIsNotHandedOver(Compression compression) {
    settings.compress(compression).mode(Mode.STORE);
    start(4);
    for (int valueBytes : List.of(10, 5000, 200_000)) {
      assertThat(client.set("key", Client.value(1, valueBytes))).isEqualTo(Outcome.DONE);
    }
    assertThat(writeThreads()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"NONE, CACHE", "ZSTD, CACHE", "ZSTD, STORE"})
  void aFlushDropsTheWorkThatIsOutAndNothingLater(Compression compression, Mode mode) {
    settings.compress(compression).mode(mode).durability(Durability.BUFFERED);
    start(4);
    for (int version = 0; version < 10; version++) {
      List<Client.Call> calls = setAll(version);
      IntStream.rangeClosed(0, version).forEach(turn -> loop.poll());
      assertThat(client.flushAll(0)).isEqualTo(Outcome.DONE);
      awaitAll(calls);
    }
    assertThat(client.flushAll(0)).isEqualTo(Outcome.DONE);
    assertThat(engine.stats().get(Stat.BUFFERED_BYTES)).isZero();
    client.set("key7", value(7, 10));
    stop();
    start(1);
    assertThat(engine.stats().get(Stat.CURR_ITEMS)).isOne();
    assertThat(client.get("key7")).isEqualTo(value(7, 10));
  }

  @Test
  void anEngineThatIsAbandonedWithWorkOutServesNoWrongValueLater() {
    settings.compress(Compression.ZSTD).mode(Mode.STORE);
    start(4);
    awaitAll(setAll(0));
    setAll(1);
    loop.poll();
    loop.close();
    engine.abandon();
    start(1);
    for (int key = 0; key < KEYS; key++) {
      assertThat(client.get("key" + key)).isIn(value(key, 0), value(key, 1));
    }
  }

  @Test
  void closingWaitsForWorkAndItsFailureReachesWhoeverJoinsIt() {
    var threads = new WriteThreads(2, () -> {});
    var begun = new CompletableFuture<Boolean>();
    CompletableFuture<?> work =
        threads.run(
            () -> {
              begun.join();
              throw new IllegalStateException("on purpose");
            },
            true);
    begun.complete(true);
    threads.close();
    assertThat(work).isDone();
    assertThatThrownBy(work::join).hasRootCauseMessage("on purpose");
  }

  private void start(int cores) {
    loop = NativeLoop.open();
    Device file = Devices.open(folder.resolve("f"), new DeviceOptions(192 << 20, 4 << 20, false));
    var world =
        new EngineEnvironment(
            loop, InstantSource.system(), new SplittableRandom(), states, cores, () -> {});
    engine = FlashEngine.open(settings.build(), List.of(file), world);
    client = new Client(engine, loop);
  }

  private List<Client.Call> setAll(int version) {
    List<Client.Call> calls =
        IntStream.range(0, KEYS)
            .mapToObj(key -> Client.setting("key" + key, value(key, version), 0, 0))
            .toList();
    calls.forEach(client.session::overwrite);
    return calls;
  }

  private void awaitAll(List<Client.Call> calls) {
    client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    assertThat(calls).allMatch(call -> call.outcome == Outcome.DONE);
  }

  /** Values of many sizes, of which two in three are half zeros. */
  private static ByteBuffer value(int key, int version) {
    int bytes = key % 200 == 0 ? 200_000 : key % 2 == 0 ? key % 100 : 3 * key;
    ByteBuffer value = Client.value((long) version * KEYS + key, bytes);
    return key % 3 == 0 ? value : value.put(0, new byte[bytes / 2]);
  }

  private long writeThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().equals("slabwise-write"))
        .filter(thread -> !earlierThreads.contains(thread))
        .count();
  }
}
