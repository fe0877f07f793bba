package io.slabwise.kvcache.format;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.recovery.Inspection;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Every release opens the devices of those before it. An image is never changed or removed. */
class ReleasedFormatsTest {
  private static final Path IMAGES = Path.of("src/test/resources/images");

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void theImagesOfEveryVersionOpenWhole(Mode mode) throws IOException {
    if (Boolean.getBoolean("images.make") && !Files.exists(file(DeviceLabel.VERSION, mode, "gz"))) {
      new ImageMaker(mode, folder.resolve("new"))
          .make(file(DeviceLabel.VERSION, mode, "gz"), file(DeviceLabel.VERSION, mode, "txt"));
    }
    for (int version = 1; version <= DeviceLabel.VERSION; version++) {
      Path device = folder.resolve("v" + version);
      try (var in = new GZIPInputStream(Files.newInputStream(file(version, mode, "gz")))) {
        Files.copy(in, device);
      }
      Map<String, String> listed = new TreeMap<>();
      for (String line : Files.readAllLines(file(version, mode, "txt"))) {
        listed.put(line.substring(0, line.indexOf(' ')), line.substring(line.indexOf(' ') + 1));
      }
      assertOpensWhole(mode, device, listed);
    }
  }

  private static void assertOpensWhole(Mode mode, Path device, Map<String, String> listed) {
    var held = listed.values().stream().filter(item -> !item.equals(ImageMaker.ABSENT)).toList();
    long items = held.size();
    long highestCas = held.stream().mapToLong(ImageMaker::casOf).max().orElseThrow();
    Inspection inspection = Engines.inspect(device, null);
    assertThat(inspection.isDamaged()).isFalse();
    assertThat(inspection.items()).isEqualTo(items).isGreaterThan(100);
    // The second run meets what the first has written on top.
    for (int run = 0; run < 2; run++) {
      var stats =
          ImageMaker.run(
              ImageMaker.settingsFor(mode),
              device,
              client -> {
                listed.forEach(
                    (key, item) -> assertThat(show(client, key)).as(key).isEqualTo(item));
                long newCas = client.set("new", Client.value(0, 100), 0, 0).cas;
                assertThat(newCas).isGreaterThan(highestCas);
              });
      assertThat(stats.get(Stat.CURR_ITEMS)).isEqualTo(items + 1);
      assertThat(stats.get(Stat.CHECKSUM_ERRORS)).isZero();
    }
  }

  private static String show(Client client, String key) {
    String[] shown = {null};
    Client.Call call =
        client.update(
            key,
            (item, draft) -> {
              shown[0] = item == null ? ImageMaker.ABSENT : ImageMaker.describe(item);
              return Action.PEEK;
            });
    assertThat(call.outcome).isEqualTo(Outcome.DONE);
    return shown[0];
  }

  private static Path file(int version, Mode mode, String ending) {
    return IMAGES.resolve("v%d-%s.%s".formatted(version, mode, ending).toLowerCase(Locale.ROOT));
  }
}
