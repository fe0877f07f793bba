package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Each mistake gets one line with cause and remedy, and nothing is overwritten. */
class BadInputIT {
  private static final String SERVE = "serve -p 0 --memory 32M ";

  @TempDir Path folder;

  @Test
  void aBadOption() throws Exception {
    assertThat(refusalOf(SERVE + "--sise 1G")).contains("--size");
  }

  @Test
  void aPortOrADeviceInUse() throws Exception {
    try (Served running = Slabwise.serve(folder, "--device cache --size 32M -m 32 -P pid");
        Client client = running.connect()) {
      client.set("key", "value");
      assertThat(refusalOf(SERVE + "--device other -p " + running.port())).contains("in use", "-p");
      assertThat(refusalOf(SERVE + "--device other --metrics " + running.port()))
          .contains("in use");
      assertThat(folder.resolve("other")).doesNotExist();
      assertThat(refusalOf(SERVE + "--device cache -P pid")).contains("in use");
      assertThat(refusalOf("format cache --force")).contains("in use");
      assertThat(folder.resolve("pid")).hasContent(String.valueOf(running.program().pid()));
      assertThat(client.get("key")).isEqualTo("value");
    }
  }

  @Test
  void aFullDisk() throws Exception {
    // A limit on file size refuses the space just as a full disk does, and needs no mount.
    String launcher = Slabwise.HOME.resolve("bin/slabwise").toString();
    String script = "ulimit -f 40000; exec \"$0\" " + SERVE + "--device cache --size 1G";
    var program = new Program(folder, Map.of(), List.of("sh", "-c", script, launcher));
    assertThat(program.refusal()).contains("cache", "free some space");
    assertThat(folder.resolve("cache")).doesNotExist();
  }

  @Test
  void aDeviceOrAMemoryThatIsTooSmall() throws Exception {
    assertThat(refusalOf(SERVE + "--device cache --size 1M")).contains("--size");
    assertThat(refusalOf(SERVE + "--device cache --size 32M --memory 1M")).contains("--memory");
    assertThat(folder.resolve("cache")).doesNotExist();
  }

  @Test
  void largerLimitsComeOutOfTheMemory() throws Exception {
    String options = "--device cache --size 32M --threads 1 --conn-limit 100000";
    Matcher advice = Pattern.compile("need (\\w+)").matcher(refusalOf(SERVE + options));
    assertThat(advice.find()).isTrue();
    try (Served server = Slabwise.serve(folder, options + " --memory " + advice.group(1))) {
      assertThat(server.program().err()).containsPattern(": [56]\\d(\\.\\d+)? MiB for buffers");
    }
  }

  @Test
  void aBadPasswordFileSocketPathOrStateFolderBeforeTheDeviceIsMade() throws Exception {
    Files.writeString(folder.resolve("users"), "ann\n");
    assertThat(refusalOf(SERVE + "--device cache -Y users")).contains("users line 1");
    assertThat(refusalOf(SERVE + "--device cache -s missing/socket")).contains("folder");
    assertThat(refusalOf(SERVE + "--device cache --state-dir users/a")).contains("--state-dir");
    assertThat(folder.resolve("cache")).doesNotExist();
  }

  @Test
  void someoneElsesData() throws Exception {
    String text = "a year of accounts\n".repeat(1000);
    Path file = Files.writeString(folder.resolve("accounts"), text);
    assertThat(refusalOf(SERVE + "--device accounts --size 32M")).contains("accounts", "--force");
    assertThat(refusalOf("format accounts --size 32M")).contains("accounts", "--force");
    assertThat(refusalOf("inspect accounts")).contains("accounts");
    assertThat(refusalOf(SERVE + "--device cache -P accounts")).contains("process id");
    assertThat(file).content().isEqualTo(text);
  }

  @Test
  void theWarningOnAWideAddressComesBeforeAnySocketIsMade() throws Exception {
    // The unusable -P stops the run, so nothing is ever exposed.
    try (Program program = Slabwise.start(folder, SERVE + "-l 0.0.0.0 -P missing/pid")) {
      assertThat(program.exitStatus()).isEqualTo(1);
      assertThat(program.err()).contains("WARN Anyone who can reach 0.0.0.0", "-Y");
    }
  }

  private String refusalOf(String arguments) throws Exception {
    return Slabwise.start(folder, arguments).refusal();
  }
}
