package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.ReleasedImage;
import io.slabwise.kvcache.recovery.Inspection.DamageKind;
import io.slabwise.kvcache.recovery.Inspection.DamagedPlace;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.util.Comparator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A bad page in a real file: what comes of it, and what is said of it. */
class DamagedPlacesTest extends FileFixture {
  private static final int PAGE_BYTES = 4096;

  @ParameterizedTest
  @EnumSource
  void theFirstPageOfTheNewestJournalSlabRevivesNoDeletes(Mode mode) throws IOException {
    settings.mode(mode).sizeBytes(2 * SLABS * SLAB_BYTES);
    run(client -> setMore(client, 1000));
    run(client -> deleteMore(client, 1000));
    Files.delete(stateFile());
    overwrite(newestJournalSlab(), ByteBuffer.allocate(PAGE_BYTES));

    assertThat(run(client -> assertThat(client.get("more0")).isNull()).get(Stat.CURR_ITEMS))
        .isZero();
    assertThat(log.text()).contains("spare copies");
  }

  @Test
  void aCacheSaysHowManyRecordsWentWithAFramesHeader() throws IOException {
    fill();
    overwrite(startsOf(SlabUse.RECORDS)[0], ByteBuffer.allocate(PAGE_BYTES));

    assertThat(audit().misses()).isBetween(1, 4);
    assertThat(log.text())
        .containsPattern("offset 0 of slab \\d+ .* is damaged; 4 of its \\d+ records");
  }

  @Test
  void anInspectionNamesThePlacesAndTheKeysThatItCanRead() throws IOException {
    fill();
    run(client -> client.set("odd\u00e9 \n\\", Client.value(-5, VALUE_BYTES)));
    held.put("key0", new Client.Got(Client.value(-5, VALUE_BYTES), 0, 0, 0, true));
    long position = positionOfValue(0);
    flipBit(file(), position + 5);
    flipBit(file(), positionOfValue(20) - 1);

    assertThat(inspect().damagedPlaces())
        .allMatch(place -> place.kind() == DamageKind.ITEM)
        .anyMatch(place -> place.slab() == position / SLAB_BYTES)
        .extracting(DamagedPlace::key)
        .containsExactlyInAnyOrder("odd\\xc3\\xa9\\x20\\x0a\\x5c", null);
  }

  /** Its frames have no spare header, so the summary must stand in for it. */
  @Test
  void aVersionOneStoreOutlastsTheHeaderOfALongerFrame() throws IOException {
    var image = new ReleasedImage(1, Mode.STORE, false);
    settings
        .mode(Mode.STORE)
        .sizeBytes(0)
        .slabBytes(0)
        .maxItemBytes(ReleasedImage.ITEM_LIMIT_BYTES);
    var bytes = ByteBuffer.wrap(image.device()).order(ByteOrder.LITTLE_ENDIAN);
    Files.write(file(), bytes.array());
    var slabs = inspect().slabs();
    int frames = 0;
    for (int at = 0; at < bytes.limit(); at += PAGE_BYTES) {
      boolean isLive =
          slabs.get(at / ReleasedImage.SLAB_BYTES).writtenBytes() > at % ReleasedImage.SLAB_BYTES;
      DeviceLabel label = DeviceLabel.read(bytes, new Checksum(bytes), at);
      if (isLive
          && label != null
          && label.kind() == LabelKind.FRAME
          && bytes.getInt(at + 68) > PAGE_BYTES + 500
          && bytes.getInt(at + 72) > 8) {
        Files.write(file(), image.device());
        Files.deleteIfExists(stateFile());
        overwrite(at, ByteBuffer.allocate(PAGE_BYTES));
        run(client -> assertThat(client.set("new", Client.value(1, 9))).isEqualTo(Outcome.DONE));
        frames++;
      }
    }
    assertThat(frames).isPositive();
  }

  private long newestJournalSlab() throws IOException {
    var bytes = ByteBuffer.wrap(Files.readAllBytes(file())).order(ByteOrder.LITTLE_ENDIAN);
    var slabs = inspect().slabs();
    return IntStream.range(0, slabs.size())
        .filter(slab -> slabs.get(slab).use() == SlabUse.JOURNAL)
        .mapToObj(slab -> slab * SLAB_BYTES)
        .max(
            Comparator.comparingLong(
                at -> JournalBlock.find(bytes, new Checksum(bytes), at).block().ordinal()))
        .orElseThrow();
  }
}
