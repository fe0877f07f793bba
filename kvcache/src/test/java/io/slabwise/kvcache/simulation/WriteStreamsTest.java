package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.policy.PackedLayout;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.WriteStreams;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the engine sends to the write streams of a drive with Flexible Data Placement. */
class WriteStreamsTest {
  private static final int VALUE_BYTES = 2000;

  private final Rig rig = new Rig(new SimulatedFile(256, 64 << 10, Faults.seeded(1)));
  private final Set<Integer> journalStreams = new HashSet<>();
  private final Set<Integer> itemStreams = new HashSet<>();

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void theJournalAndEachKindOfItemHaveTheirOwn() {
    start(new WriteStreams(16, 1 << 20, ""));
    lookAside();

    assertThat(journalStreams).containsExactly(1);
    assertThat(itemStreams).containsExactlyInAnyOrder(2, 3, 4, 5, 6);
    assertThat(rig.stat(Stat.WRITE_STREAMS)).isEqualTo(6);
    assertThat(rig.engine().describe())
        .anyMatch(line -> line.contains("16 offered, with reclaim units of 1 MiB; 6 in use"));
  }

  @Test
  void aDriveWithoutAnyGetsNoHintAndTheLogSaysWhy() {
    start(WriteStreams.none("the kernel is old"));
    lookAside();

    assertThat(journalStreams).containsExactly(WriteStreams.NO_HINT);
    assertThat(itemStreams).containsExactly(WriteStreams.NO_HINT);
    assertThat(rig.stat(Stat.WRITE_STREAMS)).isZero();
    assertThat(rig.engine().describe()).anyMatch(line -> line.endsWith("as the kernel is old"));
  }

  /** The handles are those of the short-lived items, and then of each rank. */
  @ParameterizedTest
  @CsvSource({"1, 00000", "2, 00111", "3, 01122", "4, 01223", "5, 01234", "6, 12345"})
  void withTooFewHandlesStreamsOfLikeLifetimeShare(int handles, String expected) {
    var layout = new PackedLayout(PackedLayout.MAX_COUNT);

    assertThat(
            IntStream.rangeClosed(PackedLayout.SHORT_LIVED, PackedLayout.MAX_RANK)
                .map(rank -> layout.handleOf(layout.streamOf(100, rank), handles)))
        .containsExactlyElementsOf(expected.chars().mapToObj(digit -> digit - '0').toList());
  }

  /**
   * The oldest slabs are all live, and the dead space lies behind them. A store packs its small
   * commits by copying each once.
   */
  @ParameterizedTest
  @CsvSource({"CACHE, 0.2", "STORE, 1.5"})
  void keepingTheOrderCostsNoItemWhileThereIsRoom(Mode mode, double mostCopiedShare) {
    rig.settings.mode(mode).durability(Durability.BUFFERED).bufferBytes(128 << 10);
    start(new WriteStreams(8, 1 << 20, ""));
    int coldKeys = 3500;
    for (int set = 0; set < 40_000; set++) {
      int key = set < coldKeys ? set : coldKeys + set % 1000;
      assertThat(rig.client.set("k" + key, Client.value(key, VALUE_BYTES))).isEqualTo(Outcome.DONE);
      rig.machine.pass(200_000);
    }

    assertThat(rig.stat(Stat.COPY_CLEANS)).isGreaterThan(500);
    assertThat(rig.stat(Stat.BYTES_COPIED))
        .isLessThan((long) (mostCopiedShare * (double) rig.stat(Stat.BYTES_STORED)));
    for (int key = 0; key < coldKeys + 1000; key++) {
      assertThat(rig.client.get("k" + key)).isEqualTo(Client.value(key, VALUE_BYTES));
    }
  }

  private void start(WriteStreams streams) {
    rig.wrapper = device -> new RecordingDevice(device, streams);
    rig.start();
  }

  private void lookAside() {
    var random = new SplittableRandom(1);
    for (int request = 0; request < 60_000; request++) {
      int key = (int) Math.pow(100_000, random.nextDouble());
      if (rig.client.get("k" + key) == null) {
        long expirySeconds = key % 10 == 0 ? rig.machine.clock().millis() / 1000 + 5 : 0;
        rig.client.set("k" + key, Client.value(key, VALUE_BYTES), 0, expirySeconds);
      }
      rig.machine.pass(1_000_000);
    }
  }

  private final class RecordingDevice extends DeviceWithStreams {
    private final Map<Integer, Integer> streamOfSlab = new HashMap<>();

    RecordingDevice(Device device, WriteStreams streams) {
      super(device, streams);
    }

    @Override
    public void append(
        IoLoop loop,
        int slab,
        long offset,
        Memory from,
        int start,
        int bytes,
        int stream,
        Completion done) {
      if (offset == 0) {
        streamOfSlab.put(slab, stream);
        LabelKind kind = DeviceLabel.read(from.buffer(), new Checksum(from.buffer()), start).kind();
        (kind == LabelKind.FRAME ? itemStreams : journalStreams).add(stream);
      }
      assertThat(stream).isEqualTo(streamOfSlab.get(slab));
      append(loop, slab, offset, from, start, bytes, done);
    }
  }
}
