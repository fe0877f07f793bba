package io.slabwise.kvcache.scan;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Scans among writes and deletes in virtual time, against a sorted map, with power cuts. */
class ScanSimulationTest {
  private static final int KEYS = 400;
  private static final int VALUE_BYTES = 3000;
  private static final long ABSENT = 0;

  /** All that a key was ever told to be. Any from the last acknowledged on may be seen. */
  private static final class Versions {
    final List<Long> values = new ArrayList<>(List.of(ABSENT));
    int acknowledged;
    Client.Call underWay;
  }

  private final TreeMap<String, Versions> model = new TreeMap<>();
  private final List<Runnable> checks = new ArrayList<>();
  private SimulatedDrive drive;
  private VirtualLoop loop;
  private FlashEngine engine;
  private Client client;
  private long scannedItems;
  private long copyCleans;

  @AfterEach
  void free() {
    cutPower();
    drive.close();
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2})
  void noAcknowledgedWriteIsLostAndNoDeletedKeyReturns(long seed) {
    var random = new SplittableRandom(seed);
    drive = new SimulatedFile(64, 64 << 10, Faults.seeded(seed).withJitterNanos(300_000));
    while (model.size() < KEYS) {
      model.put(random.nextInt(1000) + "k".repeat(random.nextInt(60)), new Versions());
    }
    List<String> keys = List.copyOf(model.keySet());
    open(seed);
    for (int cut = 0; cut < 15; cut++) {
      for (int steps = random.nextInt(600); steps > 0; steps--) {
        String key = keys.get(random.nextInt(KEYS));
        switch (random.nextInt(8)) {
          case 0 -> scan(key, keys.get(random.nextInt(KEYS)), 1 + random.nextInt(40));
          case 1, 2 -> change(key, ABSENT);
          default -> change(key, random.nextLong(1, Long.MAX_VALUE));
        }
        loop.await(random.nextLong(200_000));
        noteAnswers();
      }
      cutPower();
      open(random.nextLong());
      settleOnWhatSurvived();
    }
    assertThat(scannedItems).isGreaterThan(3000);
    assertThat(copyCleans).isPositive();
  }

  @Test
  void expiredKeysLeaveTheOrderWhenCleaningOrAReadMeetsThem() {
    drive = new SimulatedFile(64, 64 << 10, Faults.NONE);
    open(1);
    long expirySeconds = loop.millis() / 1000 + 100;
    for (int key = 0; key < 600; key++) {
      client.set("old" + key, Client.value(key, VALUE_BYTES), 0, key % 2 == 0 ? expirySeconds : 0);
    }
    while (loop.millis() / 1000 <= expirySeconds) {
      loop.await(1_000_000_000);
    }
    assertThat(client.get("old0")).isNull();
    assertThat(listedKeys()).isEqualTo(599);
    for (int write = 0; write < 2000; write++) {
      client.set("old" + (2 * write + 1) % 600, Client.value(write, VALUE_BYTES));
    }
    assertThat(listedKeys()).isEqualTo(engine.stats().get(Stat.CURR_ITEMS)).isLessThan(599);
  }

  private long listedKeys() {
    return engine.orderedKeys().list(new byte[0], null, 1000).size();
  }

  private void open(long seed) {
    var settings = Settings.builder();
    settings.mode(Mode.STORE);
    settings.scans(true);
    settings.maxItemBytes(VALUE_BYTES);
    settings.memoryBytes(2 << 20);
    loop = new VirtualLoop();
    engine = (FlashEngine) Engines.open(settings.build(), List.of(drive.open()), loop, seed);
    client = new Client(engine, loop);
  }

  private void cutPower() {
    drive.cutPower();
    loop.close();
    engine.abandon();
    copyCleans += engine.stats().get(Stat.COPY_CLEANS);
  }

  private void change(String key, long value) {
    Versions versions = model.get(key);
    if (versions.underWay == null) {
      versions.values.add(value);
      versions.underWay =
          value == ABSENT
              ? new Client.Call(key, (item, draft) -> Action.DELETE)
              : Client.setting(key, ByteBuffer.allocate(VALUE_BYTES).putLong(0, value), 0, 0);
      client.session.update(versions.underWay);
    }
  }

  private void noteAnswers() {
    checks.forEach(Runnable::run);
    checks.clear();
    for (Versions versions : model.values()) {
      if (versions.underWay != null && versions.underWay.outcome != null) {
        assertThat(versions.underWay.outcome).isEqualTo(Outcome.DONE);
        versions.acknowledged = versions.values.size() - 1;
        versions.underWay = null;
      }
    }
  }

  /** The map that it returns is filled when the scan has ended and has been checked. */
  private Map<String, Long> scan(String from, String to, int limit) {
    var oldestAllowed = new TreeMap<String, Integer>();
    model.tailMap(from).forEach((key, versions) -> oldestAllowed.put(key, versions.acknowledged));
    var scan =
        new RangeScan<>(
            engine.orderedKeys(),
            from.getBytes(US_ASCII),
            to.getBytes(US_ASCII),
            limit,
            (key, item) ->
                Map.entry(
                    new String(key, US_ASCII),
                    item.buffer().slice(item.valueStart(), 8).getLong()));
    var seen = new HashMap<String, Long>();
    scan.start(
        client.session,
        outcome ->
            checks.add(
                () -> {
                  assertThat(outcome).isEqualTo(Outcome.DONE);
                  check(scan.found(), oldestAllowed, to, limit, seen);
                }));
    return seen;
  }

  private void check(
      List<Map.Entry<String, Long>> found,
      TreeMap<String, Integer> oldestAllowed,
      String to,
      int limit,
      Map<String, Long> seen) {
    assertThat(found).hasSizeLessThanOrEqualTo(limit);
    int next = 0;
    for (String key : oldestAllowed.headMap(to).keySet()) {
      if (next == limit) {
        break;
      }
      boolean listed = next < found.size() && found.get(next).getKey().equals(key);
      seen.put(key, listed ? found.get(next++).getValue() : ABSENT);
      List<Long> values = model.get(key).values;
      assertThat(values.subList(oldestAllowed.get(key), values.size()))
          .as(key)
          .contains(seen.get(key));
    }
    assertThat(next).as("items in order and in range").isEqualTo(found.size());
    scannedItems += next;
  }

  /** What recovery chose for a change that was under way must hold from now on. */
  private void settleOnWhatSurvived() {
    Map<String, Long> seen = scan("", "~", KEYS + 1);
    client.await(() -> !checks.isEmpty());
    noteAnswers();
    model.forEach(
        (key, versions) -> {
          versions.underWay = null;
          versions.values.add(seen.get(key));
          versions.acknowledged = versions.values.size() - 1;
        });
    assertThat(listedKeys())
        .isEqualTo(seen.values().stream().filter(value -> value != ABSENT).count());
  }
}
