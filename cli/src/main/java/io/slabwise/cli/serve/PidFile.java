package io.slabwise.cli.serve;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import org.jspecify.annotations.Nullable;

/** The file of {@code -P}, which names this process for as long as it serves. */
final class PidFile implements Closeable {
  private final @Nullable Path file;
  private boolean written;

  /** Checks the place, but writes nothing: the file may be a running server's. */
  PidFile(@Nullable Path file) throws IOException {
    this.file = file;
    if (file == null) {
      return;
    }
    if (Files.exists(file, LinkOption.NOFOLLOW_LINKS) && !holdsPid(file)) {
      throw new ConfigException(
          "-P %s holds something other than a process id; choose another path".formatted(file));
    }
    if (!Files.isWritable(folderOf(file))) {
      throw new ConfigException(
          "cannot write -P %s; create its folder, or let this user write there".formatted(file));
    }
  }

  void write() throws IOException {
    if (file != null) {
      // Write elsewhere and move, so that no reader sees half a number.
      Path draft = Files.createTempFile(folderOf(file), ".slabwise", ".pid");
      Files.writeString(draft, ProcessHandle.current().pid() + "\n");
      Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
      written = true;
    }
  }

  @Override
  public void close() throws IOException {
    if (file != null && written) {
      Files.deleteIfExists(file);
    }
  }

  private static Path folderOf(Path file) {
    return file.toAbsolutePath().resolveSibling(".");
  }

  private static boolean holdsPid(Path file) throws IOException {
    return Files.isRegularFile(file, LinkOption.NOFOLLOW_LINKS)
        && Files.size(file) <= 16
        && Files.readString(file, ISO_8859_1).matches("\\d*\\s*");
  }
}
