package io.slabwise.kvcache.simulation;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.simulation.BadPage.Fault;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each page of a small device goes bad in turn, after a clean stop and with no state file. */
class EveryPageTest {
  private static final int SLABS = 24;
  private static final int SLAB_BYTES = 32 << 10;
  private static final int KEYS = 160;
  private static final int CHAINED_KEY = 77;
  private static final long FAR_FUTURE_SECONDS = 4_000_000_000L;

  /** Where a record lies: one range of the device, or for a chain several. */
  private record Extent(long start, long end) {}

  private final Map<String, Client.Got> held = new HashMap<>();
  private final Map<String, List<Extent>> extents = new HashMap<>();
  private final SimulatedFile file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1));
  private final Memory image = Memory.allocate(SLABS * SLAB_BYTES);
  private Mode mode;

  @AfterEach
  void free() {
    image.close();
  }

  @ParameterizedTest
  @CsvSource({
    "CACHE, ZEROS",
    "CACHE, NOISE",
    "CACHE, UNREADABLE",
    "STORE, ZEROS",
    "STORE, NOISE",
    "STORE, UNREADABLE"
  })
  void itCostsAtMostItsOwnItems(Mode itsMode, Fault fault) {
    mode = itsMode;
    makeImage();
    int pagesThatCost = 0;
    for (int position = 0; position < SLABS * SLAB_BYTES; position += BadPage.BYTES) {
      try (Rig rig = newRig()) {
        transfer(rig, true);
        pagesThatCost += survive(rig, position, fault) ? 1 : 0;
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError("with a bad page at " + position, e);
      }
    }
    assertThat(pagesThatCost).isGreaterThan(20);
  }

  /** Returns whether items were lost. */
  private boolean survive(Rig rig, int position, Fault fault) {
    var page = new BadPage(position, fault);
    rig.wrapper = page::on;
    rig.start();
    Set<String> mayBeLost = keysOn(position, fault);
    boolean lostAny = audit(rig, mayBeLost);
    if (lostAny) {
      assertThat(rig.log.text()).containsPattern("offset \\d+ of slab \\d+");
    }

    // A cache keeps its items through this too, since it cleans by copying.
    for (int round = 0; round < 14; round++) {
      write(rig, IntStream.range(0, 12).mapToObj(key -> "new" + key).toList(), round, 2500);
    }
    rig.stop();
    rig.start();
    audit(rig, mayBeLost);
    assertThat(rig.log.text()).doesNotContain("could not be moved", "Unhealthy");
    assertThat(rig.client.get("new0")).isEqualTo(value("new0", 13, 2500));
    for (String key : mayBeLost) {
      assertThat(rig.client.set(key, value(key, 0, 10))).isEqualTo(Outcome.DONE);
      assertThat(rig.client.get(key)).isEqualTo(value(key, 0, 10));
    }
    return lostAny;
  }

  /** Cleaning is made to take every slab, by a shrink that leaves no room for the bad one. */
  @ParameterizedTest
  @CsvSource({"CACHE, ZEROS", "CACHE, UNREADABLE", "STORE, NOISE", "STORE, UNREADABLE"})
  void cleaningMovesTheRestOfItsSlabAndFreesIt(Mode itsMode, Fault fault) {
    mode = itsMode;
    makeImage();
    int keptSlabs = 20;
    int pagesThatCost = 0;
    for (int position = 0; position < SLABS * SLAB_BYTES; position += BadPage.BYTES) {
      int slab = position / SLAB_BYTES;
      if (slab != 0 && slab < keptSlabs) {
        continue;
      }
      try (Rig rig = newRig()) {
        transfer(rig, true);
        rig.wrapper = new BadPage(position, fault)::on;
        rig.settings.sizeBytes(keptSlabs * SLAB_BYTES);
        rig.start();
        boolean lostAny = audit(rig, keysOn(position, fault));
        assertThat(!lostAny || rig.log.text().contains("of slab " + slab)).isTrue();
        pagesThatCost += lostAny ? 1 : 0;
        rig.stop();
        rig.start();
        audit(rig, keysOn(position, fault));
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError("with a bad page at " + position, e);
      }
    }
    assertThat(pagesThatCost).isPositive();
  }

  private boolean audit(Rig rig, Set<String> mayBeLost) {
    boolean lostAny = false;
    for (int number = 0; number < KEYS; number++) {
      String key = "key" + number;
      Client.Call call = rig.client.read(key);
      if (call.seen == null && mayBeLost.contains(key)) {
        assertThat(call.outcome)
            .isEqualTo(mode == Mode.STORE ? Outcome.DEVICE_ERROR : Outcome.DONE);
        lostAny = true;
      } else if (call.outcome != Outcome.DONE || !isSame(call.seen, held.get(key))) {
        throw new AssertionError(key + " gives " + call.outcome + " and " + call.seen);
      }
    }
    return lostAny;
  }

  private static boolean isSame(Client.Got one, Client.Got other) {
    return one == null || other == null
        ? one == null && other == null
        : one.value().equals(other.value())
            && one.flags() == other.flags()
            && one.expirySeconds() == other.expirySeconds();
  }

  private Set<String> keysOn(int position, Fault fault) {
    var keys = new HashSet<String>();
    extents.forEach(
        (key, ranges) -> {
          for (Extent range : ranges) {
            // A read takes in the record's whole size class, which may reach into the next page.
            long bytes = range.end - range.start;
            long reach = fault == Fault.UNREADABLE ? SizeClass.roundUp((int) bytes) : bytes;
            if (range.start < position + BadPage.BYTES && position < range.start + reach) {
              keys.add(key);
            }
          }
        });
    return keys;
  }

  private void makeImage() {
    try (Rig rig = newRig()) {
      rig.start();
      for (int round = 0; round < 40; round++) {
        int step = round < 2 ? 1 : 3 + round % 5;
        int first = round;
        List<String> keys =
            IntStream.iterate(first % step, key -> key < KEYS, key -> key + step)
                .mapToObj(key -> "key" + key)
                .toList();
        write(rig, round % 8 == 7 ? keys.subList(0, 1) : keys, round, 900);
      }
      write(rig, List.of("key" + CHAINED_KEY), 1, 40_000);
      for (int key = 0; key < KEYS; key += 9) {
        rig.client.delete("key" + key);
        rig.client.touch("key" + (key + 1), FAR_FUTURE_SECONDS + key);
      }
      assertThat(rig.stat(Stat.COPY_CLEANS)).isPositive();
      rig.stop();
      rig.start();
      for (int key = 0; key < KEYS; key++) {
        held.put("key" + key, rig.client.read("key" + key).seen);
      }
      held.values().removeIf(Objects::isNull);
      assertThat(held).hasSize(KEYS - (KEYS + 8) / 9);
      rig.stop();
      transfer(rig, false);
    }
    locateRecords();
  }

  /** Finds each item's record by its key and CAS value. Older copies are taken in too. */
  private void locateRecords() {
    ByteBuffer bytes = image.buffer();
    byte[] key = new byte[256];
    for (int at = 0; at < bytes.limit() - 300; at += Long.BYTES) {
      String name = new String(key, 0, RecordLayout.copyKey(bytes, at, key), ISO_8859_1);
      if (held.containsKey(name) && held.get(name).cas() == RecordLayout.cas(bytes, at)) {
        long end =
            Math.min(at + RecordLayout.bytes(bytes, at), at / SLAB_BYTES * SLAB_BYTES + SLAB_BYTES);
        extents.computeIfAbsent(name, any -> new ArrayList<>()).add(new Extent(at, end));
      }
    }
    ByteBuffer chained = held.get("key" + CHAINED_KEY).value();
    for (int at = 0; at < bytes.limit(); at += BadPage.BYTES) {
      for (int from = SLAB_BYTES / 2; from < chained.limit() - Long.BYTES; from++) {
        if (Long.reverseBytes(chained.getLong(from)) == bytes.getLong(at)) {
          extents.get("key" + CHAINED_KEY).add(new Extent(at, at + 2L * BadPage.BYTES));
        }
      }
    }
  }

  private static void write(Rig rig, List<String> keys, int version, int valueBytes) {
    List<Client.Call> calls =
        keys.stream()
            .map(key -> Client.setting(key, value(key, version, valueBytes), version, 0))
            .toList();
    calls.forEach(rig.client.session::overwrite);
    rig.client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    assertThat(calls).allMatch(call -> call.outcome == Outcome.DONE);
  }

  /** Every other one of the smaller values is half zeros, and so is compressed. */
  private static ByteBuffer value(String key, int version, int bytes) {
    ByteBuffer value = Client.value(key.hashCode() * 100L + version, bytes);
    return key.hashCode() % 2 == 0 && bytes < 1000 ? value.put(0, new byte[bytes / 2]) : value;
  }

  private Rig newRig() {
    var rig = new Rig(file);
    rig.settings.mode(mode).durability(Durability.SYNC).gc(CleaningRule.SPACE);
    rig.settings.compress(Compression.ZSTD).trainsDictionary(false);
    rig.settings.maxItemBytes(44 << 10).memoryBytes(6 << 20);
    return rig;
  }

  private void transfer(Rig rig, boolean toDevice) {
    try (Device device = file.open()) {
      int[] done = {0};
      for (int slab = 0; slab < SLABS; slab++) {
        if (toDevice) {
          device.append(
              rig.machine, slab, 0, image, slab * SLAB_BYTES, SLAB_BYTES, ok -> done[0]++);
        } else {
          device.read(rig.machine, slab, 0, image, slab * SLAB_BYTES, SLAB_BYTES, ok -> done[0]++);
        }
      }
      rig.machine.runUntil(() -> done[0] == SLABS);
    }
  }
}
