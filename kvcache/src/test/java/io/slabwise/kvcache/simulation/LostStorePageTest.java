package io.slabwise.kvcache.simulation;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Whichever page of its frames a store loses, it loses only the records on that page. */
class LostStorePageTest {
  private static final int SLAB_BYTES = 64 << 10;
  private static final int PAGE_BYTES = 4096;
  private static final long NO_PAGE = -PAGE_BYTES;

  // Positions count from the start of the device.
  private final List<Long> framePages = new ArrayList<>();
  private final Map<Integer, Long> positionOfKey = new HashMap<>();
  private long lostPage = NO_PAGE;
  private boolean readsFail;

  @ParameterizedTest
  @CsvSource({
    "10, 1, 100, false",
    "10, 1, 100, true",
    "6, 1, 6000, false",
    "100, 100, 1000, false",
    "100, 100, 1000, true",
    "1500, 1500, 8, false"
  })
  void onlyThePagesOwnKeysGiveErrorsAndOnlyUntilTheyAreSetAgain(
      int keys, int keysPerCommit, int valueBytes, boolean isUnreadable) {
    readsFail = isUnreadable;
    int pages = 1;
    for (int page = 0; page < pages; page++) {
      try (Rig rig = newStore()) {
        rig.start();
        for (int first = 0; first < keys; first += keysPerCommit) {
          commit(rig.client, first, first + keysPerCommit, valueBytes);
        }
        rig.stop();
        pages = framePages.size();
        lostPage = framePages.get(page);
        rig.start();
        assertThatOnlyThePageIsLost(rig, keys, valueBytes);
      }
    }
  }

  @Test
  void aRecordThatFillsItsSlabGoesWithoutSpares() {
    int valueBytes = SLAB_BYTES - 384;
    try (Rig rig = newStore()) {
      rig.settings.maxItemBytes(valueBytes);
      rig.start();
      commit(rig.client, 0, 1, 10);
      commit(rig.client, 1, 4, valueBytes);
      rig.stop();
      rig.start();
      for (int key = 1; key < 4; key++) {
        assertThat(rig.client.get(name(key))).isEqualTo(Client.value(key, valueBytes));
      }
    }
  }

  private void assertThatOnlyThePageIsLost(Rig rig, int keys, int valueBytes) {
    assertThat(rig.client.set("another", Client.value(1, 10))).isEqualTo(Outcome.DONE);
    assertThat(rig.client.read("absent").outcome).isEqualTo(Outcome.DONE);
    int recordBytes = RecordLayout.bytesFor(name(0).length(), valueBytes);
    for (int key = 0; key < keys; key++) {
      long start = positionOfKey.get(key);
      // A read takes in the record's whole size class, which may reach into the next page.
      int reachBytes = readsFail ? SizeClass.roundUp(recordBytes) : recordBytes;
      if (start < lostPage + PAGE_BYTES && lostPage < start + reachBytes) {
        assertThat(rig.client.read(name(key)).outcome).isEqualTo(Outcome.DEVICE_ERROR);

        commit(rig.client, key, key + 1, valueBytes);
      }
      assertThat(rig.client.get(name(key))).isEqualTo(Client.value(key, valueBytes));
    }
    rig.stop();
    rig.start();
    for (int key = 0; key < keys; key++) {
      assertThat(rig.client.get(name(key))).isEqualTo(Client.value(key, valueBytes));
    }
  }

  private Rig newStore() {
    framePages.clear();
    lostPage = NO_PAGE;
    var rig = new Rig(new SimulatedFile(64, SLAB_BYTES, Faults.seeded(1)));
    rig.settings.mode(Mode.STORE);
    rig.wrapper = WithLostPage::new;
    return rig;
  }

  private static void commit(Client client, int from, int to, int valueBytes) {
    List<Client.Call> calls =
        IntStream.range(from, to)
            .mapToObj(key -> Client.setting(name(key), Client.value(key, valueBytes), 0, 0))
            .toList();
    calls.forEach(client.session::overwrite);
    client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    assertThat(calls).allMatch(call -> call.outcome == Outcome.DONE);
  }

  private static String name(int key) {
    return "the key %04d".formatted(key);
  }

  /** Notes where frames and records go, and reads one page as zeros or not at all. */
  private final class WithLostPage extends ForwardingDevice {
    WithLostPage(Device device) {
      super(device);
    }

    @Override
    public void append(
        IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
      ByteBuffer buffer = from.buffer();
      long position = (long) slab * SLAB_BYTES + offset;
      if (DeviceLabel.read(buffer, new Checksum(buffer), start).kind() == LabelKind.FRAME) {
        for (int at = 0; at < bytes; at += PAGE_BYTES) {
          framePages.add(position + at);
        }
        byte[] frame = new byte[bytes];
        buffer.get(start, frame);
        Pattern.compile("the key (\\d{4})")
            .matcher(new String(frame, ISO_8859_1))
            .results()
            .forEach(
                key ->
                    positionOfKey.put(
                        Integer.parseInt(key.group(1)),
                        position + key.start() - RecordLayout.HEADER_BYTES));
      }
      super.append(loop, slab, offset, from, start, bytes, done);
    }

    @Override
    public void read(
        IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
      long at = lostPage - ((long) slab * SLAB_BYTES + offset);
      int from = (int) ByteSizes.clamp(at, 0, bytes);
      int end = (int) ByteSizes.clamp(at + PAGE_BYTES, 0, bytes);
      Completion spoilt =
          status -> {
            to.buffer().put(start + from, new byte[end - from]);
            done.complete(readsFail ? IoStatus.FAILED : status);
          };
      super.read(loop, slab, offset, to, start, bytes, from < end ? spoilt : done);
    }
  }
}
