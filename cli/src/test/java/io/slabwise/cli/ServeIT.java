package io.slabwise.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.CheckedClient;
import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import io.slabwise.cli.harness.Workload;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ServeIT {
  private static final String SMALL = "--device cache --size 32M --memory 32M";

  @TempDir Path folder;

  @Test
  void withNoDeviceItMakesPrivateFilesInTheCacheFolderAndLogsOnlyItsOwnLines() throws Exception {
    try (Served server = Slabwise.awaitReady(Slabwise.start(folder, Map.of(), "serve -p 0"));
        Client client = server.connect()) {
      assertThat(client.set("greeting", "hello")).isEqualTo("STORED");
      assertThat(client.get("greeting")).isEqualTo("hello");
      assertThat(client.stat("pid")).isEqualTo(server.program().pid());
      assertThat(server.program().terminate()).isZero();
      assertThat(server.program().out()).isEmpty();
      assertThat(server.program().err().lines())
          .hasSizeBetween(4, 12)
          .allMatch(line -> line.matches("\\S+ INFO .*"));
    }
    assertThat(folder.resolve(".cache/slabwise/cache")).hasSize(1 << 30);
    try (var made = Files.walk(folder.resolve(".cache"))) {
      assertThat(made).allSatisfy(file -> assertThat(modeOf(file)).endsWith("------"));
    }
  }

  @Test
  void afterSigtermEveryItemIsBackEvenUnderOtherOptions() throws Exception {
    var items = new CheckedClient(0, new Workload(4000, 100, 8000, 0, 0, 0));
    String withCas;
    try (Served server = Slabwise.serve(folder, SMALL + " -t 4 -P pid");
        Client client = server.connect()) {
      items.connect(server.port());
      items.setAll();
      client.ask("set last 7 3600 2\r\nhi");
      withCas = client.ask("gets last");
      assertThat(folder.resolve("pid")).hasContent(String.valueOf(server.program().pid()));
      assertThat(modeOf(folder.resolve("pid"))).isEqualTo("rw-------");
      assertThat(server.program().terminate()).isZero();
      assertThat(server.program().err()).endsWith("Stopped cleanly\n");
      assertThat(folder.resolve("pid")).doesNotExist();
    }
    try (Served server =
            Slabwise.serve(folder, "--device cache -m 48 -t 1 --gc space --ops static");
        Client client = server.connect()) {
      items.connect(server.port());
      assertThat(items.getAll())
          .isGreaterThanOrEqualTo(3999)
          .isEqualTo(client.stat("curr_items") - 1);
      assertThat(client.ask("gets last")).startsWith("VALUE last 7 2 ").isEqualTo(withCas);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "fdp, '8 offered, with reclaim units of 1 MiB; 6 in use', 6",
    "conventional, none, 0"
  })
  void servesFromAnEmulatedSsdAndSaysWhichStreamsItUses(String preset, String log, int streams)
      throws Exception {
    try (Served server =
            Slabwise.serve(
                folder, "--device emulator:" + preset + " --size 64M -m 32 --metrics 0");
        var items = new CheckedClient(0, new Workload(3000, 8000, 16_000, 0, 0, 0))) {
      items.connect(server.port());
      for (int pass = 0; pass < 3; pass++) {
        items.setAll();
      }

      assertThat(items.getAll()).isGreaterThan(2990);
      server.program().awaitLog("Write streams .FDP. of emulator:" + preset + ": " + log);
      String address = server.program().awaitLog("(http://\\S+)/metrics").group(1);
      assertThat(fetch(address + "/metrics").body())
          .contains("slabwise_write_streams " + streams + ".0")
          .containsPattern("\nslabwise_flash_erases_total [1-9]");
    }
  }

  @Test
  void servesFromTheEmulatorAndShowsItsFiguresToPrometheus() throws Exception {
    try (Served server = Slabwise.serve(folder, "--device emulator -m 32 --metrics 0");
        var items = new CheckedClient(0, new Workload(3000, 8000, 16_000, 0, 0, 0))) {
      items.connect(server.port());
      items.setAll();
      long hits = items.getAll();
      assertThat(hits).isGreaterThan(2990);

      String address = server.program().awaitLog("(http://\\S+)/metrics").group(1);
      assertThat(fetch(address + "/health").body()).isEqualTo("ok\n");
      assertThat(fetch(address + "/other").statusCode()).isEqualTo(404);
      assertThat(fetch(address + "/metrics").body())
          .contains(
              "# TYPE slabwise_get_hits_total counter\nslabwise_get_hits_total " + hits + ".0")
          .containsPattern("\nslabwise_flash_hits_total [1-9]")
          .containsPattern("\nslabwise_free_slabs [1-9]")
          .containsPattern("_duration_seconds_bucket\\{kind=\"get_flash\",le=\"\\+Inf\"} [1-9]")
          .contains("slabwise_write_amplification ", "slabwise_recovery_seconds ");
    }
  }

  @Test
  void takesMemcachedsFlagsFromAFileTheEnvironmentAndTheCommandLine() throws Exception {
    Files.writeString(folder.resolve("options"), "-m 32\n-c 7\n-I 2k\n-U 0\n-o ext_path=ext:32M\n");
    Map<String, String> variables =
        Map.of("SLABWISE_CONFIG", "options", "SLABWISE_CONN_LIMIT", "9");
    try (Served server = Slabwise.awaitReady(Slabwise.start(folder, variables, "serve -p 0 -F"));
        Client client = server.connect()) {
      assertThat(folder.resolve("ext")).hasSize(32 << 20);
      assertThat(client.stats("stats settings")).containsEntry("maxconns", "9");
      assertThat(client.set("large", "x".repeat(3000))).contains("too large");
      assertThat(client.ask("flush_all")).contains("not allowed");
    }
  }

  @Test
  void aPathNeedNotBeAsciiEvenInTheCLocale() throws Exception {
    Files.writeString(folder.resolve("options"), "device = données\nsize = 32M\nmemory = 32M\n");
    Program program = Slabwise.start(folder, Map.of("LC_ALL", "C"), "serve -p 0 --config options");
    try (Served server = Slabwise.awaitReady(program)) {
      assertThat(server.program().err()).contains("Device données");
    }
  }

  @Test
  void listensOnAUnixSocketAlone() throws Exception {
    try (Program server = Slabwise.start(folder, "serve -p 0 -s socket -a 770 " + SMALL)) {
      server.awaitLog("Ready");
      assertThat(server.err()).doesNotContain("127.0.0.1");
      assertThat(modeOf(folder.resolve("socket"))).isEqualTo("rwxrwx---");
      try (var socket = SocketChannel.open(UnixDomainSocketAddress.of(folder.resolve("socket")))) {
        socket.write(ByteBuffer.wrap("get key\r\n".getBytes(US_ASCII)));
        assertThat(Channels.newInputStream(socket).readNBytes(5)).asString().isEqualTo("END\r\n");
      }
    }
  }

  @Test
  void theLauncherRunsThroughALinkFromAnywhere() throws Exception {
    Path link =
        Files.createSymbolicLink(folder.resolve("sw"), Slabwise.HOME.resolve("bin/slabwise"));
    Program program = Program.succeed(folder, link.toString(), "--version");
    assertThat(program.out()).isEqualTo("slabwise " + Slabwise.VERSION + "\n");
    assertThat(program.err()).isEmpty();
  }

  @Test
  void theSystemdUnitPassesVerification() throws Exception {
    // The check wants the program to be where the unit says it is.
    Path launcher =
        Files.createSymbolicLink(folder.resolve("sw"), Slabwise.HOME.resolve("bin/slabwise"));
    String unit = Files.readString(Slabwise.HOME.resolve("examples/slabwise.service"));
    Files.writeString(
        folder.resolve("slabwise.service"),
        unit.replace("/usr/local/lib/slabwise/bin/slabwise", launcher.toString()));
    Program check = Program.succeed(folder, "systemd-analyze", "verify", "./slabwise.service");
    assertThat(check.out() + check.err()).doesNotContain("slabwise");
  }

  @Test
  void theSystemdUnitAllowsRingsAndCanGrantWhatAnOpenChannelDriveNeeds() throws Exception {
    String unit = Files.readString(Slabwise.HOME.resolve("examples/slabwise.service"));
    assertThat(unit).contains("\nLimitMEMLOCK=64M\n");
    assertThat(securityReport(unit))
        .contains("has no administrator privileges", "does not receive ambient capabilities");
    assertThat(securityReport(unit.replaceAll("(?m)^#(?=\\w+=CAP_)", "")))
        .contains("has administrator privileges", "receives ambient capabilities");
  }

  private String securityReport(String unit) throws Exception {
    Files.writeString(folder.resolve("slabwise.service"), unit);
    return Program.succeed(
            folder, "systemd-analyze", "security", "--offline=true", "./slabwise.service")
        .out();
  }

  private static HttpResponse<String> fetch(String url) throws Exception {
    HttpRequest request = HttpRequest.newBuilder(URI.create(url)).build();
    return HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString());
  }

  private static String modeOf(Path file) throws Exception {
    return PosixFilePermissions.toString(Files.getPosixFilePermissions(file));
  }
}
