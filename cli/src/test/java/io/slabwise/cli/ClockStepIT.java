package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** libfaketime steps the wall clock of a real server. */
class ClockStepIT {
  @TempDir Path folder;

  @Test
  void lifetimesIgnoreItsStepsAndUnixTimesFollowThem() throws Exception {
    String machine = System.getProperty("os.arch").replace("amd64", "x86_64");
    Path library = Path.of("/usr/lib", machine + "-linux-gnu", "faketime/libfaketimeMT.so.1");
    Program.require(Files.exists(library), "libfaketime is not installed; see .ci/packages");
    setClock("+0");
    Map<String, String> variables =
        Map.of(
            "LD_PRELOAD", library.toString(),
            "FAKETIME_TIMESTAMP_FILE", folder.resolve("clock").toString(),
            "FAKETIME_NO_CACHE", "1",
            "FAKETIME_DONT_FAKE_MONOTONIC", "1",
            "FAKETIME_FORCE_MONOTONIC_FIX", "0");
    String arguments = "serve -p 0 --device cache --size 32M --memory 32M";
    try (Served server = Slabwise.awaitReady(Slabwise.start(folder, variables, arguments));
        Client client = server.connect()) {
      assertThat(client.ask("add lock 0 600 1\r\nx")).isEqualTo("STORED");
      long before = client.stat("time");
      setClock("+1200");
      long now = client.stat("time");
      assertThat(now).isGreaterThanOrEqualTo(before + 1200);
      assertThat(client.ask("add lock 0 600 1\r\nx")).isEqualTo("NOT_STORED");

      client.ask("set past 0 %d 1\r\nx".formatted(now - 600));
      assertThat(client.get("past")).isNull();
      client.ask("set future 0 %d 1\r\nx".formatted(now + 600));
      assertThat(Long.parseLong(client.ask("mg future t").substring("HD t".length())))
          .isBetween(500L, 601L);

      client.ask("set brief 0 2 1\r\nx");
      setClock("-1200");
      Thread.sleep(2100);
      assertThat(client.get("brief")).isNull();
      assertThat(client.get("lock")).isEqualTo("x");
    }
  }

  private void setClock(String offsetSeconds) throws Exception {
    Path draft = Files.writeString(folder.resolve("draft"), offsetSeconds);
    Files.move(draft, folder.resolve("clock"), StandardCopyOption.ATOMIC_MOVE);
  }
}
