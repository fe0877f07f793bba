package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.CrashableSsd;
import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Items that are larger than a slab. */
class ChainsTest {
  private static final int SLABS = 128;
  private static final int SLAB_BYTES = 32 << 10;

  /** A chain of nine slabs. */
  private static final int LARGE_BYTES = 200 << 10;

  private final Map<String, ByteBuffer> held = new LinkedHashMap<>();
  private SimulatedDrive drive;
  private Rig rig;
  private int version;

  static Stream<Arguments> drivesAndModes() {
    return Stream.of("file", "zoned", "open-channel")
        .flatMap(kind -> Stream.of(Mode.values()).map(mode -> Arguments.of(kind, mode)));
  }

  @AfterEach
  void free() {
    rig.close();
  }

  @ParameterizedTest
  @MethodSource("drivesAndModes")
  void aHigherLimitKeepsTheItemsAndTakesValuesOfEverySize(String kind, Mode mode) {
    prepare(kind, mode);
    rig.settings.maxItemBytes(8 << 10);
    rig.start();
    IntStream.range(0, 300).forEach(key -> put("small" + key, 1000));
    rig.stop();

    rig.settings.maxItemBytes(LARGE_BYTES).durability(Durability.SYNC);
    rig.start();
    // Around the ends of the first slab and of the second, and many times the drive in all.
    for (int bytes = 0; bytes < 400; bytes += 4) {
      put("one", SLAB_BYTES - bytes);
      put("two", 2 * SLAB_BYTES - (8 << 10) - bytes);
      put("large", LARGE_BYTES - bytes);
    }
    rig.cutPower();

    rig.start();
    assertHoldsAll();
  }

  @ParameterizedTest
  @MethodSource("drivesAndModes")
  void aDeathAtAnyPointOfAnOverwriteLeavesTheOldValueOrTheNew(String kind, Mode mode) {
    prepare(kind, mode);
    rig.settings.durability(Durability.SYNC);
    rig.start();
    long events = rig.machine.eventsDuring(() -> put("large", LARGE_BYTES));

    for (int event = 0; event < events; event++) {
      ByteBuffer next = Client.value(++version, LARGE_BYTES);
      rig.machine.dieAfterEvents(event);
      try {
        rig.client.set("large", next);
        rig.machine.die();
      } catch (Machine.Death death) {
        rig.cutPower();
      }
      rig.start();
      ByteBuffer found = rig.client.get("large");
      assertThat(found).isIn(held.get("large"), next);
      held.put("large", found);
    }
  }

  @Test
  void aFullCacheEvictsForALargeItemAndKeepsNoSlabsFreeForTheNext() {
    prepare("file", Mode.CACHE);
    rig.start();
    IntStream.range(0, 5000).forEach(key -> put("small" + key, 1000));
    rig.machine.pass(3_000_000_000L);
    // Two of the free slabs are the journal's.
    assertThat(rig.stat(Stat.FREE_SLABS) - 2).isLessThan(9);

    put("large", LARGE_BYTES);
    rig.machine.pass(3_000_000_000L);
    assertThat(rig.stat(Stat.FREE_SLABS) - 2).isLessThan(9);
    rig.stop();

    rig.start();
    assertThat(rig.client.get("large")).isEqualTo(held.get("large"));
    assertThat(rig.stat(Stat.CURR_ITEMS)).isGreaterThan(2500);
  }

  @Test
  void aCacheKeepsAChainThatIsHitWithoutCopyingIt() {
    prepare("file", Mode.CACHE);
    rig.start();
    put("hot", LARGE_BYTES);

    for (int key = 0; key < 100; key++) {
      put("cold" + key, LARGE_BYTES);
      assertThat(rig.client.get("hot")).isEqualTo(held.get("hot"));
    }

    assertThat(rig.stat(Stat.EVICTIONS)).isGreaterThan(80);
    assertThat(rig.stat(Stat.ITEMS_COPIED)).isZero();
  }

  @ParameterizedTest
  @ValueSource(strings = {"file", "zoned", "open-channel"})
  void aFullStoreRefusesChainsAndTakesThemAgainOnceSmallItemsAreDeleted(String kind) {
    prepare(kind, Mode.STORE);
    rig.settings.threads(4).memoryBytes(32 << 20);
    rig.start();
    IntStream.range(0, 1500).forEach(key -> put("small" + key, 1000));
    int first = putLargeAtOnce("first");
    assertThat(first).isBetween(4, 8);

    // No slab is emptied, so only copying can free any.
    for (int key = 0; key < 1500; key += 2) {
      assertThat(rig.client.delete("small" + key).outcome).isEqualTo(Outcome.DONE);
      held.remove("small" + key);
    }
    assertThat(putLargeAtOnce("second")).isGreaterThanOrEqualTo(2);
    put("small", 1000);
    rig.stop();

    rig.start();
    assertHoldsAll();
  }

  @ParameterizedTest
  @EnumSource(Mode.class)
  void aFlushFreesTheChainsEvenOneThatIsBeingWritten(Mode mode) {
    prepare("zoned", mode);
    rig.settings.durability(Durability.SYNC);
    rig.start();

    for (int round = 0; round < 30; round++) {
      IntStream.range(0, 3).forEach(key -> put("large" + key, LARGE_BYTES));
      long writes = rig.stat(Stat.FLASH_WRITES) + round % 20;
      Client.Call call = Client.setting("last", Client.value(0, LARGE_BYTES), 0, 0);
      rig.client.session.overwrite(call);
      rig.client.await(() -> rig.stat(Stat.FLASH_WRITES) >= writes || call.outcome != null);
      assertThat(rig.client.flushAll(0)).isEqualTo(Outcome.DONE);
      rig.client.await(() -> call.outcome != null);
    }
    held.clear();
    IntStream.range(0, 11).forEach(key -> put("kept" + key, LARGE_BYTES));
    rig.stop();

    rig.start();
    assertHoldsAll();
  }

  @ParameterizedTest
  @MethodSource("drivesAndModes")
  void shrinkingMovesTheChainsThatHaveAnySlabAmongThoseThatGo(String kind, Mode mode) {
    prepare(kind, mode);
    rig.settings.durability(Durability.SYNC);
    rig.start();
    IntStream.range(0, 11).forEach(key -> put("large" + key, LARGE_BYTES));
    for (int key : List.of(0, 1, 3, 4, 5, 7, 8)) {
      rig.client.delete("large" + key);
      held.remove("large" + key);
    }
    rig.stop();

    rig.settings.sizeBytes(62L * SLAB_BYTES);
    rig.start();
    rig.stop();

    rig.start();
    assertThat(rig.stat(Stat.TOTAL_SLABS)).isEqualTo(62);
    assertHoldsAll();
  }

  @Test
  void aStoreThatIsTooSmallForItsChainsNamesASizeThatIsEnough() {
    prepare("file", Mode.STORE);
    rig.start();
    IntStream.range(0, 8).forEach(key -> put("large" + key, LARGE_BYTES));
    rig.stop();

    rig.settings.sizeBytes(2 << 20);
    assertThatThrownBy(rig::start).hasMessageContaining("8 items need --size 4M");
  }

  @Test
  void aChainWithMoreEntriesThanTheJournalsRingIsWrittenAndFreed() {
    rig = new Rig(new SimulatedFile(9000, SLAB_BYTES, Faults.NONE));
    rig.settings.mode(Mode.STORE).maxItemBytes(50 << 20).memoryBytes(512 << 20);
    rig.start();

    IntStream.range(0, 5).forEach(round -> put("large", 50 << 20));
    rig.kill();

    rig.start();
    assertHoldsAll();
  }

  @Test
  void aStoreLosesOnlyTheValueWhenAnyOnePageOfItsChainIsDestroyed() {
    for (int page = 0; page < 3 * SLAB_BYTES / 4096; page++) {
      prepare("file", Mode.STORE);
      rig.start();
      put("small", 100);
      var written = new ArrayList<Integer>();
      rig.stop();
      rig.wrapper = device -> notingFrames(device, written);
      rig.start();
      put("large", 2 * SLAB_BYTES);
      rig.stop();
      drive.destroy(written.get(page * 4096 / SLAB_BYTES), page * 4096L % SLAB_BYTES, 4096);

      rig.start();
      Client.Call read = rig.client.read("large");
      assertThat(
              read.outcome == Outcome.DEVICE_ERROR || read.seen.value().equals(held.get("large")))
          .isTrue();
      put("large", 2 * SLAB_BYTES);
      assertHoldsAll();
    }
  }

  @Test
  void levellingMovesAChainThatIsNeverOverwritten() {
    prepare("open-channel", Mode.STORE);
    rig.start();
    put("old", LARGE_BYTES);

    IntStream.range(0, 200).forEach(round -> put("new", LARGE_BYTES));

    assertThat(rig.stat(Stat.BYTES_COPIED)).isGreaterThan(LARGE_BYTES);
    rig.stop();
    rig.start();
    assertHoldsAll();
  }

  private void prepare(String kind, Mode mode) {
    if (rig != null) {
      rig.close();
    }
    drive =
        switch (kind) {
          case "file" -> new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1));
          case "zoned" -> new SimulatedZones(SLABS, SLAB_BYTES, 3, new SplittableRandom(1));
          default ->
              new CrashableSsd(
                  CrashableSsd.strictSpec(SLABS, SLAB_BYTES, 3),
                  0,
                  new HeapBacking(SLABS * SLAB_BYTES),
                  Faults.seeded(1));
        };
    rig = new Rig(drive);
    rig.settings.mode(mode).maxItemBytes(LARGE_BYTES);
  }

  /** Notes the slabs that begin with a frame's label. */
  private static Device notingFrames(Device device, List<Integer> slabs) {
    return new ForwardingDevice(device) {
      @Override
      public void append(
          IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
        if (offset == 0
            && DeviceLabel.read(from.buffer(), new Checksum(from.buffer()), start).kind()
                == DeviceLabel.LabelKind.FRAME) {
          slabs.add(slab);
        }
        super.append(loop, slab, offset, from, start, bytes, done);
      }
    };
  }

  private void put(String key, int bytes) {
    held.put(key, Client.value(++version, bytes));
    assertThat(rig.client.set(key, held.get(key))).isEqualTo(Outcome.DONE);
  }

  /** Offers more than fits, all at once, and returns how many were taken. */
  private int putLargeAtOnce(String prefix) {
    var calls = new ArrayList<Client.Call>();
    for (int key = 0; key < 20; key++) {
      calls.add(Client.setting(prefix + key, Client.value(key, LARGE_BYTES), 0, 0));
    }
    calls.forEach(rig.client.session::overwrite);
    rig.client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    int heldBefore = held.size();
    for (int key = 0; key < calls.size(); key++) {
      assertThat(calls.get(key).outcome).isIn(Outcome.DONE, Outcome.NO_SPACE);
      if (calls.get(key).outcome == Outcome.DONE) {
        held.put(prefix + key, Client.value(key, LARGE_BYTES));
      }
    }
    return held.size() - heldBefore;
  }

  private void assertHoldsAll() {
    held.forEach((key, value) -> assertThat(rig.client.get(key)).as(key).isEqualTo(value));
    assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(held.size());
  }
}
