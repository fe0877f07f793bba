package io.slabwise.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.slabwise.kvcache.Item;
import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.Slabwise;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What {@code inspect} says of a damaged store, and of its salvage. */
class SalvageCommandTest {
  @TempDir Path folder;
  private Path store;
  private String printed;

  @BeforeEach
  void makeAStoreWithOneDamagedValue() throws IOException {
    store = folder.resolve("store");
    try (Slabwise items = Slabwise.builder().device(store).size(32 << 20).mode(Mode.STORE).open()) {
      items.put(Item.of(Key.of("good"), "a good value".getBytes(ISO_8859_1)));
      items.put(Item.of(Key.of("bad\u001b"), "a bad value".getBytes(ISO_8859_1)));
    }
    byte[] bytes = Files.readAllBytes(store);
    bytes[new String(bytes, ISO_8859_1).indexOf("a bad value")] = 0;
    Files.write(store, bytes);
  }

  @Test
  void anInspectionNamesTheKeyThatIsLost() {
    assertThat(inspect("")).isEqualTo(3);
    assertThat(printed)
        .containsPattern("slab \\d+, offset \\d+: a lost item, of the key bad\\\\x1b");
  }

  @Test
  void aSalvageCountsWhatItKeptAndLost() {
    assertThat(inspect("--json --salvage " + folder.resolve("new"))).isZero();
    JsonObject row =
        JsonParser.parseString(printed)
            .getAsJsonObject()
            .getAsJsonArray("rows")
            .get(0)
            .getAsJsonObject();
    assertThat(
            Stream.of("certain_items", "maybe_stale_items", "lost_items")
                .map(name -> row.get(name).getAsInt()))
        .containsExactly(1, 0, 1);

    assertThat(inspect("--salvage " + folder.resolve("new"))).isOne();
    assertThat(printed).contains("exists already").hasLineCount(1);
    assertThat(inspect("--device " + store)).isOne();
    assertThat(printed).contains("are for --salvage");
  }

  private int inspect(String arguments) {
    var out = new StringWriter();
    int status =
        Main.commandLine()
            .setOut(new PrintWriter(out))
            .setErr(new PrintWriter(out))
            .execute("inspect %s %s".formatted(store, arguments).split(" "));
    printed = out.toString();
    return status;
  }
}
