package io.slabwise.experiments.mysql;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.experiments.testbed.CleanupOnExit;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.apache.commons.io.FileUtils;
import org.jspecify.annotations.Nullable;

/** A MariaDB in a temporary folder, on a loopback port, behind a password that only we know. */
final class TemporaryMariaDb implements AutoCloseable {
  private static final long START_SECONDS = 120;

  private final Path folder;
  private final CleanupOnExit cleanup;
  private volatile @Nullable Process process;
  private String url = "";

  private TemporaryMariaDb() throws IOException {
    folder = Files.createTempDirectory(Backing.temporaryFolder(), "slabwise-mariadb");
    cleanup = new CleanupOnExit(this::remove);
  }

  static TemporaryMariaDb start(long bufferPoolBytes, int connections)
      throws IOException, InterruptedException {
    String server = program("mariadbd");
    String installer = program("mariadb-install-db");
    var database = new TemporaryMariaDb();
    try {
      if (database.launch(installer, "--skip-test-db", "--skip-name-resolve").waitFor() != 0) {
        throw database.failure("mariadb-install-db failed");
      }
      database.serve(server, bufferPoolBytes, connections);
      return database;
    } catch (IOException | InterruptedException | RuntimeException e) {
      database.close();
      throw e;
    }
  }

  /** Looks on the PATH, and where packages put servers. */
  static Optional<String> find(String name) {
    return Arrays.stream(
            (System.getenv().getOrDefault("PATH", "") + ":/usr/sbin:/usr/libexec").split(":", -1))
        .filter(folder -> !folder.isEmpty())
        .map(folder -> Path.of(folder, name))
        .filter(Files::isExecutable)
        .map(Path::toString)
        .findFirst();
  }

  String url() {
    return url;
  }

  @Override
  public void close() {
    cleanup.close();
  }

  private static String program(String name) {
    return find(name)
        .orElseThrow(
            () ->
                new ConfigException(
                    name
                        + " is not installed; install the package mariadb-server, or give --jdbc-url"));
  }

  private void serve(String server, long bufferPoolBytes, int connections)
      throws IOException, InterruptedException {
    String password = UUID.randomUUID().toString();
    Path setUp =
        Files.writeString(
            folder.resolve("init.sql"),
            "CREATE DATABASE lab;\nGRANT ALL ON lab.* TO lab@'127.0.0.1' IDENTIFIED BY '"
                + password
                + "';\n");
    int port;
    try (var probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = probe.getLocalPort();
    }
    url = "jdbc:mariadb://127.0.0.1:%d/lab?user=lab&password=%s".formatted(port, password);
    Process started =
        launch(
            server,
            "--bind-address=127.0.0.1",
            "--port=" + port,
            "--socket=socket",
            "--skip-name-resolve",
            "--init-file=" + setUp,
            "--max-connections=" + (connections + 10),
            "--innodb-buffer-pool-size=" + bufferPoolBytes,
            "--innodb-flush-method=O_DIRECT",
            "--innodb-flush-log-at-trx-commit=0",
            "--skip-innodb-doublewrite");
    long deadlineNanos = System.nanoTime() + TimeUnit.SECONDS.toNanos(START_SECONDS);
    while (!log().contains("ready for connections")) {
      if (started.waitFor(50, TimeUnit.MILLISECONDS) || System.nanoTime() - deadlineNanos > 0) {
        throw failure("mariadbd did not start");
      }
    }
  }

  private Process launch(String program, String... options) throws IOException {
    var command =
        new ArrayList<>(
            List.of(
                program,
                "--no-defaults",
                "--datadir=" + folder.resolve("data"),
                "--innodb-log-file-size=32M"));
    if (System.getProperty("user.name").equals("root")) {
      command.add("--user=root");
    }
    command.addAll(List.of(options));
    Process started =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(folder.resolve("log").toFile())
            .start();
    process = started;
    return started;
  }

  private String log() throws IOException {
    return Files.readString(folder.resolve("log"), ISO_8859_1);
  }

  private ConfigException failure(String what) throws IOException {
    String cause =
        log()
            .lines()
            .filter(line -> line.contains("ERROR"))
            .findFirst()
            .orElse("its log names no error");
    return new ConfigException(
        "%s (%s); set TMPDIR to another folder, or give --jdbc-url".formatted(what, cause));
  }

  /** Its data is worth nothing, so it need not stop cleanly. */
  private void remove() {
    Process running = process;
    if (running != null) {
      running.descendants().forEach(ProcessHandle::destroyForcibly);
      running.destroyForcibly().onExit().join();
    }
    FileUtils.deleteQuietly(folder.toFile());
  }
}
