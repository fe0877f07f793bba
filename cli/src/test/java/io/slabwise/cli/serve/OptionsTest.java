package io.slabwise.cli.serve;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.cli.options.ArgumentParser;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.settings.ServerSettings;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** From words to settings. Nothing here opens a socket or a device. */
class OptionsTest {
  @TempDir Path folder;

  @Test
  void byDefaultItListensOnLoopbackAlone() throws Exception {
    assertThat(addresses("-U 0")).containsExactly("127.0.0.1:11211");
  }

  @Test
  void addressesComeInListsWithOrWithoutPorts() throws Exception {
    assertThat(addresses("-l 127.0.0.1,::1 -l [::1]:7,127.0.0.2:8 -p 6"))
        .containsExactly(
            "127.0.0.1:6", "[0:0:0:0:0:0:0:1]:6", "[0:0:0:0:0:0:0:1]:7", "127.0.0.2:8");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          -l 0.0.0.0                            | true
          -l 127.0.0.1,::                       | true
          -l 0.0.0.0 -Z                         | true
          -l 0.0.0.0 -Z -o ssl_verify_mode=1    | true
          -l 0.0.0.0 -o ssl_verify_mode=2       | true
          -l 0.0.0.0 -Z -o ssl_verify_mode=2    | false
          -l 0.0.0.0 -Y passwords               | false
          -l 0.0.0.0 -s socket                  | false
          -l 127.0.0.1,::1                      | false
          """)
  void warnsWhenStrangersCouldConnect(String arguments, boolean warns) throws Exception {
    assertThat(read(arguments).exposureWarning().isPresent()).isEqualTo(warns);
  }

  @Test
  void memcachedsFlagsReachTheSettings() throws Exception {
    ServeOptions options =
        read("-m64 -t 3 -I 2m -c 9 -vv -F -o idle_timeout=60,ext_path=/a:1G -o ext_path=/b:1g");
    Settings engine = options.engineSettings().build();
    assertThat(engine)
        .extracting("memoryBytes", "threads", "maxItemBytes", "sizeBytes")
        .containsExactly(64L << 20, 3, 2 << 20, 1L << 30);
    assertThat(options.devices()).containsExactly("/a", "/b");
    assertThat(options.serverSettings())
        .extracting("maxConnections", "verbosity", "flushAllEnabled", "idleTimeout")
        .containsExactly(9, 2, false, Duration.ofMinutes(1));
  }

  @ParameterizedTest
  @CsvSource({"0.5DWPD, 0, 0.5", "2G, 2147483648, 0", "none, 0, 0"})
  void aBudgetIsInBytesOrDriveWrites(String budget, long bytes, double drives) throws Exception {
    assertThat(read("--compress zstd --write-budget " + budget).engineSettings().build())
        .extracting("writeBudgetBytesPerDay", "writeBudgetDrivesPerDay", "compress")
        .containsExactly(bytes, drives, Compression.ZSTD);
  }

  @Test
  void downtimeMayBeUnlimited() throws Exception {
    assertThat(read("--max-downtime 2d").engineSettings().build().maxDowntime()).hasHours(48);
    assertThat(read("--max-downtime never").engineSettings().build().maxDowntime()).isNull();
  }

  @Test
  void theCommandLineBeatsTheEnvironmentWhichBeatsTheFile() throws Exception {
    Path file = write("memory=1G\nport=1\nthreads=1\ndevice=/a\n-F\n-o idle_timeout=5\n");
    Map<String, String> environment =
        Map.of("SLABWISE_PORT", "2", "SLABWISE_THREADS", "2", "SLABWISE_DISABLE_FLUSH_ALL", "no");
    ServeOptions options =
        OptionSourceMerger.read(
            List.of("--config=" + file, "-t3", "--device=/b", "-omodern"), environment);
    ServerSettings server = options.serverSettings();
    assertThat(options.engineSettings().build().memoryBytes()).isEqualTo(1L << 30);
    assertThat(server.listen().get(0).getPort()).isEqualTo(2);
    assertThat(server.flushAllEnabled()).isTrue();
    assertThat(options.engineSettings().build().threads()).isEqualTo(3);
    assertThat(options.devices()).containsExactly("/b");
    assertThat(server.idleTimeout()).hasSeconds(5);
  }

  @Test
  void theVariablesOfAKubernetesServiceAreNotOptions() throws Exception {
    var options = OptionSourceMerger.read(List.of(), Map.of("SLABWISE_PORT", "tcp://127.0.0.1:1"));
    assertThat(options.serverSettings().listen().get(0).getPort()).isEqualTo(11211);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "memory = 2G\ndevice = /my données#1\n",
        "# sizes\r\n\r\n  Memory: 2g  # enough\r\nDEVICE:\t\"/my données#1\" # ssd",
        "-m 2048\r--device '/my données#1'\r\u001a",
        "--memory=2G\u00a0\ndevice\u00a0“/my données#1”\n",
        "memory_limit 2 GiB\n--device = /my données#1 \n"
      })
  void aFileReadsTheSameHoweverItWasTypedAndSaved(String text) throws Exception {
    for (String charset : List.of("UTF-8", "UTF-16LE", "UTF-16BE")) {
      for (String mark : List.of("", "\uFEFF")) {
        Path file =
            Files.writeString(folder.resolve("options"), mark + text, Charset.forName(charset));
        ServeOptions options = read("--config " + file);
        assertThat(options.engineSettings().build().memoryBytes()).as(charset).isEqualTo(2L << 30);
        assertThat(options.devices()).as(charset).containsExactly("/my données#1");
      }
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          memroy = 1G       | did you mean --memory
          memory = lots     | is not a size
          memory =          | Missing required parameter
          device = /données | save the file as UTF-8
          -m 64 -p 1        | a line of its own
          [server]          | is not an option
          -u memcache       | start slabwise as that user
          """)
  void aBadLineIsNamed(String line, String advice) throws Exception {
    Path file = Files.writeString(folder.resolve("options"), "# café\n" + line, ISO_8859_1);
    assertThatThrownBy(() -> read("--config " + file)).hasMessageContainingAll("line 2", advice);
  }

  @Test
  void theExampleFileIsValid() throws Exception {
    ServeOptions options = read("--config ../examples/slabwise.conf");
    assertThat(options.engineSettings().build().sizeBytes()).isPositive();
    assertThat(options.metricsAddress()).isNotNull();
    assertThat(options.exposureWarning()).isEmpty();
  }

  @Test
  void theManualListsEveryOptionOnce() throws Exception {
    List<String> firstCells =
        Files.readAllLines(Path.of("../docs/options.md")).stream()
            .filter(line -> line.startsWith("| `-"))
            .map(line -> line.split(" \\| ")[0])
            .toList();
    for (var option : ArgumentParser.of(new ServeOptions()).getCommandSpec().options()) {
      String name = option.hidden() ? option.shortestName() : option.longestName();
      assertThat(firstCells)
          .filteredOn(cell -> cell.matches(".*`" + name + "[` ].*"))
          .as(name)
          .hasSize(1);
    }
  }

  private Path write(String text) throws IOException {
    return Files.writeString(folder.resolve("options"), text);
  }

  private static List<String> addresses(String arguments) throws IOException {
    return read(arguments).serverSettings().listen().stream()
        .map(ListenAddressResolver::format)
        .toList();
  }

  private static ServeOptions read(String arguments) throws IOException {
    return OptionSourceMerger.read(List.of(arguments.split(" ")), Map.of());
  }
}
