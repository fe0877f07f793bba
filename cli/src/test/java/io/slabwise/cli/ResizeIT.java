package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A store as its owner grows it, gives it a second file, and takes the first away. */
class ResizeIT {
  private static final String STORE = "--mode store --durability buffered -I 16K -m 32 -t 1 ";

  @TempDir Path folder;

  private int keys;

  @Test
  void aStoreKeepsItsItemsThroughEveryChangeOfItsDevices() throws Exception {
    serveAddAndKill("--device a --size 8M", 400);
    assertThat(serveAddAndKill("--device a --size 12M", 400))
        .contains("Resized a from 8 MiB to 12 MiB");
    serveAddAndKill("--device a --device b", 600);

    assertThat(refusalOf("remove a --device b --mode cache")).contains("start the server without");
    String needed =
        refusalOf("remove a --device b -m 32 --size 8M").replaceAll("(?s).*(--size \\w+);.*", "$1");
    try (Program remove = Slabwise.start(folder, "remove ./a --device a --device b " + needed)) {
      assertThat(remove.exitStatus()).as(remove.err()).isZero();
      assertThat(remove.out()).contains("1,400 items", "Start the server with --device b;");
    }
    Files.delete(folder.resolve("a"));

    // Had remove raised the item limit to its default, this lower one would be refused.
    serveAddAndKill("--device b", 0);
  }

  /** Checks every item, adds more, and returns the server's log. */
  private String serveAddAndKill(String devices, int more) throws Exception {
    try (Served server = Slabwise.serve(folder, STORE + devices);
        Client client = server.connect()) {
      for (int key = 0; key < keys; key++) {
        assertThat(client.get("key" + key)).isEqualTo(valueOf(key));
      }
      for (int last = keys + more; keys < last; keys++) {
        assertThat(client.set("key" + keys, valueOf(keys))).isEqualTo("STORED");
      }
      return server.program().err();
    }
  }

  private static String valueOf(int key) {
    return "%05d".formatted(key).repeat(2000);
  }

  private String refusalOf(String arguments) throws Exception {
    return Slabwise.start(folder, arguments).refusal();
  }
}
