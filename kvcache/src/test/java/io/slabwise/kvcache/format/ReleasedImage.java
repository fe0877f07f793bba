package io.slabwise.kvcache.format;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.GZIPInputStream;

/**
 * A small device as a release left it, and the list of its items.
 *
 * @param wasKilled whether its process was killed in a buffered run; it then has a state file
 */
public record ReleasedImage(int version, Mode mode, boolean wasKilled) {
  public static final int SLABS = 32;
  public static final int SLAB_BYTES = 32 << 10;
  public static final int ITEM_LIMIT_BYTES = 8 << 10;

  private static final Path FOLDER = Path.of("src/test/resources/images");
  private static final int BOOT_ID_WORD = 3;

  public byte[] device() {
    return unzip("gz");
  }

  public ByteBuffer stateFile() {
    return ByteBuffer.wrap(unzip("state.gz")).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** The only one under which its state file is trusted. */
  public long bootId() {
    return stateFile().getLong(BOOT_ID_WORD * Long.BYTES);
  }

  /** Each key that was ever written, with a description of what it must show. */
  public Map<String, String> listing() {
    Map<String, String> listed = new TreeMap<>();
    try (InputStream in = open("txt")) {
      for (String line : new String(in.readAllBytes(), US_ASCII).lines().toList()) {
        listed.put(line.substring(0, line.indexOf(' ')), line.substring(line.indexOf(' ') + 1));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return listed;
  }

  public void assertIsShownBy(Client client) {
    listing().forEach((key, item) -> assertThat(show(client, key)).as(key).isEqualTo(item));
  }

  /** Where it is kept among the sources. */
  Path file(String ending) {
    String name = "v%d-%s%s.%s".formatted(version, mode, wasKilled ? "-killed" : "", ending);
    return FOLDER.resolve(name.toLowerCase(Locale.ROOT));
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

  /** One that was made during this build is not yet on the class path. */
  private InputStream open(String ending) throws IOException {
    InputStream in = getClass().getResourceAsStream("/images/" + file(ending).getFileName());
    return in != null ? in : Files.newInputStream(file(ending));
  }

  private byte[] unzip(String ending) {
    try (var in = new GZIPInputStream(open(ending))) {
      return in.readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
