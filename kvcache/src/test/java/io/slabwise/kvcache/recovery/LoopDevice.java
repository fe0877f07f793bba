package io.slabwise.kvcache.recovery;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;

/** A block device on a sparse file. The test is skipped where it cannot be had, as without root. */
final class LoopDevice implements AutoCloseable {
  private record ShellResult(boolean succeeded, String output) {}

  private final Path path;
  private Path mountPoint;

  LoopDevice(Path image, long bytes, int sectorBytes) throws IOException {
    try (var file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(bytes);
    }
    path = Path.of(runOrSkip("losetup -f --show -b %d %s".formatted(sectorBytes, image)));
  }

  static String run(String command) throws IOException {
    ShellResult result = shell(command);
    assertThat(result.succeeded).as("%s: %s", command, result.output).isTrue();
    return result.output;
  }

  static String runOrSkip(String command) throws IOException {
    ShellResult result = shell(command);
    assumeTrue(result.succeeded, command + ": " + result.output);
    return result.output;
  }

  Path path() {
    return path;
  }

  void mountNew(String mkfs, Path folder) throws IOException {
    runOrSkip("%s %s; mount %<s %s".formatted(mkfs, path, Files.createDirectory(folder)));
    mountPoint = folder;
  }

  @Override
  public void close() throws IOException {
    if (mountPoint != null) {
      // A state file stays mapped until it is collected.
      run("umount --lazy " + mountPoint);
    }
    run("losetup -d " + path);
  }

  private static ShellResult shell(String command) throws IOException {
    var builder = new ProcessBuilder("sh", "-ec", "PATH=$PATH:/usr/sbin; " + command);
    Process shell = builder.redirectErrorStream(true).start();
    String output = new String(shell.getInputStream().readAllBytes(), UTF_8).strip();
    try {
      return new ShellResult(shell.waitFor() == 0, output);
    } catch (InterruptedException e) {
      throw new InterruptedIOException(command);
    }
  }
}
