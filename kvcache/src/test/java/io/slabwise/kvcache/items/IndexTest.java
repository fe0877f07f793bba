package io.slabwise.kvcache.items;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.policy.HitCounts;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.WriteStreams;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class IndexTest {
  private static final int BYTES = 3 << 20;
  private static final int STATE_BITS = 2;
  private static final int WIDEST_ADDRESS_BITS = RecordAddresses.USUAL_PLACE_BITS + SizeClass.BITS;

  private static long hash(long item) {
    return Checksum.mix(item);
  }

  private static int fill(Index index) {
    int items = 0;
    while (index.insert(hash(items), items + 1, 0)) {
      items++;
    }
    return items;
  }

  @ParameterizedTest
  @ValueSource(ints = {30, 41, 44, Index.MAX_ADDRESS_BITS})
  void growsFromOneTableAndLosesNothingOnTheWay(int addressBits) {
    try (var index = new Index(BYTES, 0, addressBits, STATE_BITS, false)) {
      assertThat(index.memoryBytes()).isLessThanOrEqualTo(64 << 10);
      int items = fill(index);
      assertThat(index.memoryBytes()).isEqualTo(BYTES);
      assertThat((double) BYTES / items).isLessThan(9.2);
      for (int item = 0; item < items; item++) {
        assertThat(index.slotOf(hash(item), item + 1)).isNotNegative();
      }
    }
  }

  @Test
  void aNewKeyMatchesAnotherLessThanOnceInTenThousandAtTheShortestTag() {
    try (var index = new Index(BYTES, 0, WIDEST_ADDRESS_BITS, STATE_BITS, false)) {
      fill(index);
      int matches = 0;
      for (int stranger = 1; stranger <= 2_000_000; stranger++) {
        matches += index.find(hash(-stranger)) == Index.NO_SLOT ? 0 : 1;
      }
      assertThat(matches).isBetween(1, 200);
    }
  }

  @Test
  void aFewItemsOnAHugeDeviceTakeLittleMemoryAndMatchNoMoreStrangersThanAtFullSize() {
    int items = 250_000;
    try (var index = new Index(170 << 20, 3, 44, STATE_BITS, false)) {
      for (int round = 0; round < 2; round++) {
        for (int item = 0; item < items; item++) {
          assertThat(index.insert(hash(item), item + 1, 0)).isTrue();
        }
        assertThat(index.memoryBytes()).isGreaterThan(index.slotsEnd()).isLessThan(24 * items);
        int matches = 0;
        for (int item = 0; item < items; item++) {
          assertThat(index.slotOf(hash(item), item + 1)).isNotNegative();
          matches += index.find(hash(-1 - item)) == Index.NO_SLOT ? 0 : 1;
        }
        // By their tags alone, about ten would match.
        assertThat(matches).isLessThan(3);
        index.clear();
        assertThat(index.memoryBytes()).isLessThanOrEqualTo(80 << 10);
      }
    }
  }

  @Test
  void theWidestAddressIsKeptWhole() {
    long address = (1L << Index.MAX_ADDRESS_BITS) - 1;
    try (var index = new Index(BYTES, 0, Index.MAX_ADDRESS_BITS, STATE_BITS, false)) {
      index.insert(hash(7), address, 0);
      assertThat(index.address(index.find(hash(7)))).isEqualTo(address);
    }
  }

  @Test
  void entriesOfOneTagAreAllFoundAcrossBothBuckets() {
    try (var index = new Index(BYTES, 0, 30, STATE_BITS, false)) {
      for (int address = 1; address <= 12; address++) {
        assertThat(index.insert(hash(7), address, 0)).isTrue();
      }
      index.remove(index.slotOf(hash(7), 3));
      var found = new ArrayList<Long>();
      for (int slot = index.find(hash(7));
          slot != Index.NO_SLOT;
          slot = index.findAfter(hash(7), slot)) {
        found.add(index.address(slot));
      }
      assertThat(found).hasSize(11).doesNotHaveDuplicates().doesNotContain(3L);
    }
  }

  @Test
  void hitsStopAtTheirMaximumAndLeaveTheAddressAlone() {
    try (var index = new Index(BYTES, 0, 30, STATE_BITS, false);
        var history = new HitCounts(1024)) {
      index.insert(hash(7), 99, 0);
      int slot = index.find(hash(7));
      for (int i = 0; i < 10; i++) {
        index.setState(slot, history.afterHit(index.state(slot)));
      }
      assertThat(index.state(slot)).isEqualTo(3);
      assertThat(index.address(slot)).isEqualTo(99);
    }
  }

  @Test
  void theLastPlaceOfAHugeDeviceSurvivesPacking() {
    var geometry = new Geometry(1 << 14, 1L << 30, 4096, 4096, 1, 1, 8, false);
    // Addresses ask a device for nothing but its geometry and its streams.
    var device =
        (Device)
            Proxy.newProxyInstance(
                Device.class.getClassLoader(),
                new Class<?>[] {Device.class},
                (self, method, arguments) ->
                    method.getName().equals("geometry") ? geometry : WriteStreams.NONE);
    var identity = new DeviceIdentity(1, 1, 1L << 30, 1 << 14, 128, Mode.CACHE, 1, 4096);
    var flash = new FlashDrives(List.of(device), List.of(identity), new VirtualLoop());
    Slab last = flash.slabs().get((1 << 14) - 1);
    var summary = new FrameSummary(ByteBuffer.allocate(FrameSummary.ENTRY_BYTES), 0);
    summary.put(0, 0, 4096 - 128, SizeClass.of(1000));

    var addresses = new RecordAddresses(flash, 128, 1 << 30);
    long address = addresses.onFlash(last, (1L << 30) - 4096, summary, 0);
    assertThat(addresses.bits()).isEqualTo(WIDEST_ADDRESS_BITS);
    assertThat(addresses.slab(address)).isEqualTo(last);
    assertThat(addresses.offset(address)).isEqualTo((1L << 30) - 128);
    assertThat(RecordAddresses.bytes(address)).isEqualTo(1024);
    assertThat(RecordAddresses.isInDram(address)).isFalse();
  }
}
