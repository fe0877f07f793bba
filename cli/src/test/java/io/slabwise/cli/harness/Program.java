package io.slabwise.cli.harness;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.fail;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A process that a test started in a folder of its own, with its output kept. */
public final class Program implements AutoCloseable {
  private static final int PATIENCE_SECONDS = 120;

  private final Process process;
  private final Path out;
  private final Path err;

  /** The folder is also the program's home, so nothing of the real user's is read or written. */
  public Program(Path folder, Map<String, String> variables, List<String> command)
      throws IOException {
    out = Files.createTempFile(folder, "out", ".log");
    err = Files.createTempFile(folder, "err", ".log");
    var builder = new ProcessBuilder(command).directory(folder.toFile());
    Map<String, String> environment = builder.environment();
    environment.keySet().removeIf(name -> name.matches("(SLABWISE|XDG)_.*|.*JAVA.*_OPTIONS"));
    environment.put("HOME", folder.toString());
    environment.put("XDG_STATE_HOME", folder.resolve(".local/state").toString());
    environment.put("JAVA_HOME", System.getProperty("java.home"));
    environment.putAll(variables);
    process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
    process.getOutputStream().close();
  }

  /** Runs an outside program, which has to succeed. */
  public static Program succeed(Path folder, String... command) throws Exception {
    List<String> words = new ArrayList<>(List.of(command));
    words.set(0, locate(command[0]));
    try (var program = new Program(folder, Map.of(), words)) {
      assertThat(program.exitStatus()).as("%s: %s", words, program.err()).isZero();
      return program;
    }
  }

  /** Finds an outside program. Without it the test is skipped, or fails when CI=true. */
  public static String locate(String name) {
    String folders = System.getenv("PATH") + File.pathSeparator + "/usr/sbin";
    var found =
        Stream.of(folders.split(File.pathSeparator))
            .map(folder -> Path.of(folder).resolve(name))
            .filter(Files::isExecutable)
            .findFirst();
    require(found.isPresent(), name + " is not installed; see .ci/packages");
    return found.orElseThrow().toString();
  }

  /** Skips the test if the machine lacks something, or fails it when CI=true. */
  public static void require(boolean present, String otherwise) {
    if (!present && "true".equals(System.getenv("CI"))) {
      fail(otherwise);
    }
    assumeTrue(present, otherwise);
  }

  public long pid() {
    return process.pid();
  }

  public String out() throws IOException {
    return Files.readString(out);
  }

  public String err() throws IOException {
    return Files.readString(err);
  }

  /** Waits for the pattern to appear on stderr. */
  public Matcher awaitLog(String pattern) throws Exception {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS);
    while (true) {
      boolean mayLogMore = process.isAlive() && System.nanoTime() < deadline;
      Matcher found = Pattern.compile(pattern).matcher(err());
      if (found.find()) {
        return found;
      }
      assertThat(mayLogMore).as("waiting for '%s' in:%n%s", pattern, err()).isTrue();
      Thread.sleep(10);
    }
  }

  public int exitStatus() throws Exception {
    assertThat(process.waitFor(PATIENCE_SECONDS, TimeUnit.SECONDS)).as("ends: %s", err()).isTrue();
    return process.exitValue();
  }

  /** Asserts that the program failed with one line of cause and remedy, and returns that line. */
  public String refusal() throws Exception {
    try (var self = this) {
      assertThat(self.exitStatus()).as(err()).isBetween(1, 2);
      assertThat(err()).matches("slabwise: [^\n]+[;,] [^\n]+\n").doesNotContain("Exception");
      assertThat(out()).isEmpty();
      return err();
    }
  }

  /** Sends SIGTERM, and returns the exit status. */
  public int terminate() throws Exception {
    process.destroy();
    return exitStatus();
  }

  /** Sends SIGKILL. */
  public void kill() {
    process.destroyForcibly().onExit().join();
  }

  @Override
  public void close() {
    kill();
  }
}
