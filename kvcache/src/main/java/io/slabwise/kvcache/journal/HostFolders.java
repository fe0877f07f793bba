package io.slabwise.kvcache.journal;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The folders in which a user's caches leave small files that must not lie on their volumes. */
final class HostFolders {
  private static final Logger LOG = LoggerFactory.getLogger(HostFolders.class);
  private static final Set<PosixFilePermission> OWNER_ONLY =
      PosixFilePermissions.fromString("rwx------");

  /** Nobody says when a cache is gone for good, so only the newest files of each kind are kept. */
  private static final int MAX_FILES = 512;

  private HostFolders() {}

  static Path userState() {
    String stateHome = System.getenv("XDG_STATE_HOME");
    return stateHome == null || stateHome.isEmpty()
        ? Path.of(System.getProperty("user.home"), ".local", "state", "slabwise")
        : Path.of(stateHome, "slabwise");
  }

  /** Null if there is none that only this user can write to. */
  static @Nullable Path sharedMemory() {
    try {
      Object user = Files.getAttribute(Path.of("/proc/self"), "unix:uid");
      Path folder = Path.of("/dev/shm/slabwise-" + user);
      create(folder);
      boolean isOurs =
          user.equals(Files.getAttribute(folder, "unix:uid", LinkOption.NOFOLLOW_LINKS))
              && Files.getPosixFilePermissions(folder, LinkOption.NOFOLLOW_LINKS)
                  .equals(OWNER_ONLY);
      return isOurs ? folder : null;
    } catch (IOException e) {
      LOG.debug("Shared memory cannot be used", e);
      return null;
    }
  }

  static void create(Path folder) throws IOException {
    if (!Files.isDirectory(folder)) {
      Files.createDirectories(folder, PosixFilePermissions.asFileAttribute(OWNER_ONLY));
    }
  }

  /** The regular files whose names end so. None if the folder cannot be read. */
  static List<Path> list(Path folder, String suffix) {
    try (Stream<Path> files = Files.list(folder)) {
      return files
          .filter(file -> file.toString().endsWith(suffix) && Files.isRegularFile(file))
          .toList();
    } catch (IOException | UncheckedIOException e) {
      return List.of();
    }
  }

  static void removeOldest(Path folder, String suffix) throws IOException {
    List<Path> files = list(folder, suffix);
    if (files.size() > MAX_FILES) {
      // Other processes change the times meanwhile, and a sort needs keys that hold still.
      var oldestFirst =
          files.stream()
              .map(file -> Map.entry(file, file.toFile().lastModified()))
              .sorted(Map.Entry.comparingByValue());
      for (var old : oldestFirst.limit(files.size() - MAX_FILES * 3L / 4).toList()) {
        Files.deleteIfExists(old.getKey());
      }
    }
  }
}
