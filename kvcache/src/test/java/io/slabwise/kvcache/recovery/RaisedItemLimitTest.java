package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A real file gets an item limit that its slabs cannot hold. */
class RaisedItemLimitTest extends FileFixture {
  private static final ByteBuffer LARGE = Client.value(1, 300 << 10);

  @ParameterizedTest
  @EnumSource(Mode.class)
  void itKeepsItsItemsAndInspectShowsTheLargeOne(Mode mode) throws IOException {
    settings.mode(mode).scans(mode == Mode.STORE);
    fill();
    long liveBytes = inspect().liveBytes();

    settings.maxItemBytes(LARGE.limit());
    run(client -> assertThat(client.set("large", LARGE)).isEqualTo(Outcome.DONE));

    run(client -> assertThat(client.get("large")).isEqualTo(LARGE));
    assertThat(audit().misses()).isZero();
    Inspection found = inspect();
    assertThat(found.isDamaged()).isFalse();
    assertThat(found.liveBytes()).isEqualTo(liveBytes + RecordLayout.bytesFor(5, LARGE.limit()));
    assertThat(found.slabs())
        .allMatch(
            slab -> slab.liveBytes() <= slab.writtenBytes() && slab.writtenBytes() <= SLAB_BYTES)
        .noneMatch(slab -> slab.use() == Inspection.SlabUse.FREE && slab.liveBytes() > 0);
  }

  @Test
  void aValueThatHoldsANewerLabelOnEveryPageIsOnlyAValue() throws IOException {
    var value = ByteBuffer.allocate(LARGE.limit()).order(ByteOrder.LITTLE_ENDIAN);
    var identity = new DeviceLabel.DeviceIdentity(1, 1, SLAB_BYTES, SLABS, 8, Mode.CACHE, 1, 4096);
    var label =
        new DeviceLabel(
            DeviceLabel.VERSION + 1, DeviceLabel.LabelKind.FRAME, identity, 0, Long.MAX_VALUE);
    int firstPage = 4096 - FrameHeader.BYTES - RecordLayout.bytesFor(5, 0);
    for (int at = firstPage; at + DeviceLabel.BYTES < value.limit(); at += 4096) {
      label.write(value, new Checksum(value), at);
    }
    settings.maxItemBytes(value.limit());

    run(client -> client.set("large", value));

    run(client -> assertThat(client.get("large")).isEqualTo(value));
  }

  @Test
  void aLimitOfOverAQuarterOfTheFileIsRefusedWithASizeThatWorks() throws IOException {
    fill();
    settings.maxItemBytes(1 << 20).memoryBytes(32 << 20);

    assertThatThrownBy(this::audit)
        .hasMessageContainingAll("a quarter", "--size of at least 5M", "(-I)");

    settings.sizeBytes(5 << 20);
    assertThat(audit().misses()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"512, 1, 2048", "512, 5, 5184", "512, 32, 2048", "1024, 32, 32832", "8, 1, 64"})
  void aNewFileGetsSlabsThatHoldTheLargestItemIfThatLeavesItEnough(
      long sizeMib, int itemMib, long slabKib) {
    Settings wanted =
        Settings.builder().sizeBytes(sizeMib << 20).maxItemBytes(itemMib << 20).build();

    assertThat(Engines.slabBytes(wanted)).isEqualTo(slabKib << 10);
  }
}
