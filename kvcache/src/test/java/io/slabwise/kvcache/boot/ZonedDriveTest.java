package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.StrictZonedDrive;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The engine on a zoned drive that fails the test at any write out of order or over a limit. */
class ZonedDriveTest {
  private static final int MAX_VALUE_BYTES = 12 << 10;

  private record Value(long seed, int bytes) {
    ByteBuffer buffer() {
      return Client.value(seed, bytes);
    }
  }

  private final VirtualLoop loop = new VirtualLoop();
  private final SplittableRandom random = new SplittableRandom(1);
  private final Settings.Builder settings = Settings.builder();
  private final Map<String, Value> latest = new HashMap<>();
  private StrictZonedDrive drive;
  private Engine engine;
  private Client client;

  ZonedDriveTest() {
    settings.maxItemBytes(16 << 10);
    settings.memoryBytes(3500 << 10);
  }

  @AfterEach
  void stop() {
    client.close();
    engine.close();
  }

  @ParameterizedTest
  @CsvSource({"PACKED, 4", "CLASSES, 4", "CLASSES, 14"})
  void keepsToTheLimitsThroughKills(Settings.Layout layout, int maxOpen) {
    drive = new StrictZonedDrive(48, 256 << 10, 192 << 10, maxOpen, maxOpen);
    settings.layout(layout);
    settings.durability(Durability.SYNC);
    start();
    for (int kill = 0; kill < 3; kill++) {
      write(1);
      loop.close();
      start();
      assertWarmAndRight();
    }
    assertThat(engine.stats().get(Stat.DEVICE_ERRORS)).isZero();
  }

  @Test
  void worksAroundConventionalBadAndFailingZones() {
    drive = new StrictZonedDrive(48, 256 << 10, 192 << 10, 6, 8);
    drive.zones.get(0).condition = StrictZonedDrive.NO_POINTER;
    drive.zones.get(1).condition = StrictZonedDrive.NO_POINTER;
    drive.zones.get(2).condition = StrictZonedDrive.OFFLINE;
    drive.zones.get(3).condition = StrictZonedDrive.READ_ONLY;
    drive.zones.get(20).writesUntilFailure = 1;
    start();
    write(2);
    drive.zones.get(30).condition = StrictZonedDrive.READ_ONLY;
    write(2);
    assertThat(engine.stats().get(Stat.DEVICE_ERRORS)).isPositive();
    assertThat(engine.stats().get(Stat.BAD_SLABS)).isGreaterThanOrEqualTo(2);
    stop();
    start();
    assertWarmAndRight();
  }

  @Test
  void zonesMayBeLargerThanMemory() {
    drive = new StrictZonedDrive(16, 8 << 20, 4 << 20, 6, 8);
    start();
    write(1);
    stop();
    start();
    assertWarmAndRight();
  }

  private void start() {
    engine = Engines.open(settings.build(), List.of(drive.open()), loop, random.nextLong());
    client = new Client(engine, loop);
  }

  private long capacityBytes() {
    return drive.zones.stream().mapToLong(zone -> zone.capacity).sum();
  }

  /** Overwrites keys whose values add up to about the drive's capacity. */
  private void write(int fillings) {
    long keys = capacityBytes() / (MAX_VALUE_BYTES / 2);
    for (long i = 0; i < fillings * keys; i++) {
      String key = "key" + random.nextLong(keys);
      var value = new Value(random.nextLong(), random.nextInt(MAX_VALUE_BYTES));
      assertThat(client.set(key, value.buffer())).isEqualTo(Outcome.DONE);
      latest.put(key, value);
    }
  }

  private void assertWarmAndRight() {
    int hits = 0;
    for (var entry : latest.entrySet()) {
      ByteBuffer got = client.get(entry.getKey());
      if (got != null) {
        assertThat(got).as(entry.getKey()).isEqualTo(entry.getValue().buffer());
        hits++;
      }
    }
    assertThat(hits).isGreaterThan(latest.size() / 2);
  }
}
