package io.slabwise.cli;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The packaged program on a host that signals it, damages its files, or is hardened. */
class HostIT {
  private static final String SMALL = "--device cache --size 32M --memory 32M";
  private static final String LAUNCHER = Slabwise.HOME.resolve("bin/slabwise").toString();
  private static final String JAVA =
      Path.of(System.getProperty("java.home"), "bin", "java").toString();
  private static final String JAR = Slabwise.HOME.resolve("lib/slabwise.jar").toString();

  @TempDir Path folder;

  @Test
  void theSignalsOfLogRotationChangeNothingEvenDuringTheStart() throws Exception {
    // This java is slow to start, so that the first signals come before there is a JVM.
    Path java = Files.createDirectories(folder.resolve("jdk/bin")).resolve("java");
    Files.writeString(
        java,
        "#!/bin/sh\necho waiting >&2\nuntil [ -e go ]; do sleep 0.05; done\nexec '%s' \"$@\"\n"
            .formatted(JAVA));
    assertThat(java.toFile().setExecutable(true)).isTrue();
    var variables = Map.of("JAVA_HOME", folder.resolve("jdk").toString());
    try (Program program = Slabwise.start(folder, variables, "serve -p 0 " + SMALL)) {
      program.awaitLog("waiting");
      signal(program, "HUP USR1 USR2");
      Files.createFile(folder.resolve("go"));
      for (int i = 0; i < 20; i++) {
        signal(program, "HUP USR1 USR2");
      }
      servesThrough(program, "HUP USR1 USR2 PIPE");
    }
  }

  @Test
  void norDoTheyWithoutTheLauncher() throws Exception {
    var command = words(List.of(JAVA, "-jar", JAR), "serve -p 0 " + SMALL);
    try (var program = new Program(folder, Map.of(), command)) {
      servesThrough(program, "HUP USR1 PIPE");
    }
  }

  @ParameterizedTest
  @CsvSource({"cache, false", "cache, true", "store, true"})
  void aStateFileThatIsCutShortEndsTheServerWithOneLine(String mode, boolean busy)
      throws Exception {
    String options = SMALL + " --mode " + mode;
    try (Served server = Slabwise.serve(folder, options);
        Client client = server.connect()) {
      assertThat(client.set("key", "old")).isEqualTo("STORED");
      assertThat(server.program().terminate()).isZero();
    }
    try (Served server =
            Slabwise.awaitReady(Slabwise.start(folder, Map.of(), "serve -p 0 " + options));
        Client client = server.connect();
        var state = FileChannel.open(folder.resolve("cache.slabwise-state"), WRITE)) {
      state.truncate(0);
      boolean deleted = busy && deletes(client);

      assertThat(server.program().exitStatus()).isEqualTo(1);
      assertThat(server.program().err().lines().filter(line -> !line.contains(" INFO ")))
          .singleElement()
          .asString()
          .contains("ERROR", "state file");
      try (Served next = Slabwise.serve(folder, options);
          Client again = next.connect()) {
        if (mode.equals("cache") || deleted) {
          assertThat(again.get("key")).isNull();
        }
      }
    }
  }

  @Test
  void aServerThatRunsOutOfMemoryExits() throws Exception {
    var variables = Map.of("SLABWISE_JAVA_OPTS", "-XX:MaxDirectMemorySize=16");
    try (Program program = Slabwise.start(folder, variables, "serve -p 0 " + SMALL)) {
      assertThat(program.exitStatus()).isNotZero();
      assertThat(program.err().lines().filter(line -> !line.contains(" INFO ")))
          .singleElement()
          .asString()
          .contains("OutOfMemoryError");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"ro", "noexec"})
  void theDistributionNeedsNoFolderThatIsWritableAndExecutable(String restriction)
      throws Exception {
    try (Program program =
        hardened(restriction, "noexec", List.of(LAUNCHER), "serve -p 0 --compress zstd " + SMALL)) {
      servesThrough(program, "");
    }
    try (Program program = hardened(restriction, "noexec", List.of(LAUNCHER), "inspect cache")) {
      assertThat(program.exitStatus()).as(program.err()).isZero();
      assertThat(program.err()).isEmpty();
    }
    try (Program program =
        hardened(restriction, "noexec", List.of(LAUNCHER), "serve -p 0 -m 32 --device emulator")) {
      servesThrough(program, "");
    }
  }

  /** The jars then unpack their native code, as they do under a program that embeds the library. */
  @ParameterizedTest
  @ValueSource(strings = {"ro", "noexec"})
  void theJarsAloneFindAnotherFolder(String restriction) throws Exception {
    try (Program program =
        hardened(
            restriction,
            "exec",
            List.of(JAVA, "-jar", JAR),
            "serve -p 0 --compress zstd " + SMALL)) {
      servesThrough(program, "");
    }
  }

  @Test
  void theLibraryFallsBackOnItsDevicesFolder() throws Exception {
    String open =
        """
        var settings = Settings.builder().sizeBytes(32 << 20).memoryBytes(32 << 20);
        settings.compress(io.slabwise.kvcache.Compression.ZSTD);
        Engines.open(settings.build(), List.of(Path.of(words[0])), List.of()).close();
        """;
    runsQuietly("exec", open, "-Xshare:auto");
  }

  /** Only drives need JNA, so no server on a file shows this. */
  @Test
  void jnaLoadsQuietlyFromTheDistribution() throws Exception {
    String machine = System.getProperty("os.arch").equals("aarch64") ? "aarch64" : "x86-64";
    Path installed = Slabwise.HOME.resolve("lib/native/com/sun/jna/linux-" + machine);
    runsQuietly("noexec", "", "-Djna.boot.library.path=" + installed);
  }

  @Test
  void withNoFolderAtAllTheyNameTheCauseAndTheRemedy() throws Exception {
    Program program =
        hardened("noexec", "noexec", List.of(JAVA, "-jar", JAR), "serve -p 0 " + SMALL);
    assertThat(program.refusal()).contains("noexec", "TMPDIR");
  }

  /**
   * Runs a program in a mount namespace of its own, where its home and other folders are
   * restricted.
   */
  private Program hardened(
      String restriction, String homeOption, List<String> program, String arguments)
      throws Exception {
    String unshare = Program.locate("unshare");
    try (var trial =
        new Program(folder, Map.of(), List.of(unshare, "-m", "mount", "--bind", ".", "."))) {
      assumeTrue(trial.exitStatus() == 0, "this user may not mount");
    }
    // The distribution and the home may themselves lie under /tmp, so each gets its own mount.
    String script =
        """
        set -e
        restrict() { mount --bind "$2" "$2"; mount -o "remount,bind,$1" "$2"; }
        for shared in /tmp /var/tmp /dev/shm; do restrict %s "$shared"; done
        restrict ro,exec "$DISTRIBUTION"
        restrict rw,%s "$HOME"
        cd "$HOME"
        unset TMPDIR STATE_DIRECTORY
        exec "$@"
        """
            .formatted(restriction, homeOption);
    var command = new ArrayList<>(List.of(unshare, "-m", "sh", "-c", script, "sh"));
    command.addAll(words(program, arguments));
    return new Program(folder, Map.of("DISTRIBUTION", Slabwise.HOME.toString()), command);
  }

  /** Runs statements and then an ioctl against the jars, with no home and no working folder. */
  private void runsQuietly(String folderOption, String statements, String flag) throws Exception {
    String source =
        """
        import io.slabwise.kvcache.boot.Engines;
        import io.slabwise.kvcache.engine.Settings;
        import java.nio.file.Path;
        import java.util.List;

        class Embedder {
          public static void main(String[] words) {
            %s
            io.slabwise.libssd.linux.Ioctl.call(-1, 0, 0);
          }
        }
        """;
    Path file = Files.writeString(folder.resolve("Embedder.java"), source.formatted(statements));
    var command = words(List.of(), "env -u HOME -C /proc");
    command.addAll(List.of(JAVA, flag, "--enable-native-access=ALL-UNNAMED", "-cp", JAR));
    command.add(file.toString());
    try (Program program =
        hardened("ro", folderOption, command, folder.resolve("cache").toString())) {
      assertThat(program.exitStatus()).as(program.err()).isZero();
      assertThat(program.err()).doesNotContain("Exception");
    }
  }

  private void servesThrough(Program program, String signals) throws Exception {
    try (Client client = Slabwise.awaitReady(program).connect()) {
      for (int i = 0; i < 5; i++) {
        signal(program, signals);
        assertThat(client.set("key", "v".repeat(1000))).isEqualTo("STORED");
      }
      assertThat(program.err()).doesNotContain("Stopping");
      assertThat(program.terminate()).isZero();
      assertThat(program.err()).endsWith("Stopped cleanly\n").doesNotContain("ERROR", "Exception");
    }
  }

  private void signal(Program program, String signals) throws Exception {
    Program.succeed(
        folder,
        "sh",
        "-ec",
        "for s in %s; do kill -s $s %d; done".formatted(signals, program.pid()));
  }

  private static boolean deletes(Client client) {
    try {
      return client.ask("delete key").equals("DELETED");
    } catch (IOException serverHasExited) {
      return false;
    }
  }

  private static List<String> words(List<String> program, String arguments) {
    var words = new ArrayList<>(program);
    words.addAll(List.of(arguments.split(" ")));
    return words;
  }
}
