package io.slabwise.kvcache.scan;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Records that are scanned together come to lie together, and then share reads. */
class GatherTest {
  private static final int KEYS = 6007;
  private static final int VALUE_BYTES = 1000;
  private static final int SCAN_KEYS = 50;

  private final Settings.Builder settings = Settings.builder();
  private final VirtualLoop loop = new VirtualLoop();
  private SimulatedDrive drive;
  private Engine engine;
  private Client client;

  @AfterEach
  void close() {
    stop();
    loop.close();
    drive.close();
  }

  @Test
  void recordsThatWereWrittenInOrderShareReads() {
    fill(128, 1);

    assertThat(readsPerScanAfterRestart()).isLessThan(3);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 4})
  void scatteredRecordsAreMovedAboutOnce(int threads) {
    settings.threads(threads);
    fill(128, 1009);
    assertThat(readsPerScanAfterRestart()).isGreaterThan(35);

    scanAtRandom(1000);

    assertThat(stat(Stat.ITEMS_GATHERED)).isBetween(KEYS * 3L / 4, KEYS * 5L / 4);
    assertThat(readsPerScanAfterRestart()).isLessThan(12);
  }

  @Test
  void onePassOverEverythingMovesNothing() {
    fill(128, 1009);
    IntStream.range(0, KEYS / SCAN_KEYS).forEach(page -> scan(page * SCAN_KEYS));

    assertThat(stat(Stat.ITEMS_GATHERED)).isZero();
  }

  @Test
  void aStoreThatIsNearlyFullMovesNothing() {
    fill(68, 1009);
    scanAtRandom(300);

    assertThat(stat(Stat.ITEMS_GATHERED)).isZero();
  }

  /** Writes every key once, in steps of a stride. */
  private void fill(int slabs, int stride) {
    settings.mode(Mode.STORE);
    settings.scans(true);
    settings.maxItemBytes(VALUE_BYTES);
    settings.memoryBytes(3 << 20);
    drive = new SimulatedFile(slabs, 128 << 10, Faults.NONE);
    start();
    var calls = IntStream.range(0, KEYS).map(i -> i * stride % KEYS).mapToObj(GatherTest::setting);
    for (Client.Call call : calls.peek(client.session::overwrite).toList()) {
      client.await(() -> call.outcome == Outcome.DONE);
    }
  }

  private double readsPerScanAfterRestart() {
    stop();
    start();
    long before = stat(Stat.FLASH_READS);
    IntStream.range(0, 20).forEach(scan -> scan(scan * 293));
    return (stat(Stat.FLASH_READS) - before) / 20.0;
  }

  private void scanAtRandom(int scans) {
    new SplittableRandom(1).ints(scans, 0, KEYS - SCAN_KEYS).forEach(this::scan);
  }

  private void scan(int first) {
    var scan =
        new RangeScan<>(
            engine.orderedKeys(),
            name(first).getBytes(),
            null,
            SCAN_KEYS,
            (key, item) ->
                ByteBuffer.allocate(item.valueBytes())
                    .put(0, item.buffer(), item.valueStart(), item.valueBytes()));
    Outcome[] outcome = {null};
    scan.start(client.session, ended -> outcome[0] = ended);
    client.await(() -> outcome[0] == Outcome.DONE);
    var values = IntStream.range(first, first + SCAN_KEYS).mapToObj(GatherTest::value);
    assertThat(scan.found()).isEqualTo(values.toList());
  }

  private void start() {
    engine = Engines.open(settings.build(), List.of(drive.open()), loop, 1);
    client = new Client(engine, loop);
  }

  private void stop() {
    client.close();
    engine.close();
  }

  private long stat(Stat stat) {
    return engine.stats().get(stat);
  }

  private static Client.Call setting(int key) {
    return Client.setting(name(key), value(key), 0, 0);
  }

  private static String name(int key) {
    return Integer.toString(10_000 + key);
  }

  private static ByteBuffer value(int key) {
    return Client.value(key, VALUE_BYTES);
  }
}
