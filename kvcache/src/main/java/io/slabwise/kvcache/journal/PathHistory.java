package io.slabwise.kvcache.journal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.kvcache.format.KeyHash;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Remembers which caches have served under a path. If a volume is mounted late, a new cache serves
 * in the place of the old, and nothing on either volume shows it. So the history is kept in every
 * folder that can be written, as pairs of words: a cache's id, and its last run.
 */
final class PathHistory {
  private static final Logger LOG = LoggerFactory.getLogger(PathHistory.class);
  private static final String SUFFIX = ".slabwise-path";
  private static final int MAX_CACHES = 32;

  private final List<Path> files;

  PathHistory(Path devicePath, @Nullable Path stateDir) {
    // Machines may share a home folder, and have caches of their own under the same path.
    long machine = Arrays.hashCode(MappedWords.copyOf(Path.of("/etc/machine-id"), 4));
    byte[] path = devicePath.toAbsolutePath().normalize().toString().getBytes(UTF_8);
    String name = "%016x".formatted(new KeyHash(machine).of(path, path.length)) + SUFFIX;
    // For a user without a home folder, Java makes up a relative one.
    Path userState = HostFolders.userState().isAbsolute() ? HostFolders.userState() : null;
    files =
        Stream.of(stateDir, userState, HostFolders.sharedMemory())
            .filter(Objects::nonNull)
            .map(folder -> folder.resolve(name))
            .toList();
  }

  Map<Long, Long> read() {
    var runs = new HashMap<Long, Long>();
    for (Path file : files) {
      long[] words = MappedWords.copyOf(file, 2 * MAX_CACHES);
      for (int at = 0; at < words.length; at += 2) {
        long run = StateFile.unwrap(words[at + 1]);
        if (run != 0) {
          runs.merge(words[at], run, Math::max);
        }
      }
    }
    return runs;
  }

  void add(long cacheId, long run) {
    Map<Long, Long> runs = read();
    runs.put(cacheId, run);
    var bytes = ByteBuffer.allocate(2 * MAX_CACHES * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    runs.entrySet().stream()
        .sorted(Map.Entry.comparingByValue(Comparator.reverseOrder()))
        .limit(MAX_CACHES)
        .forEach(cache -> bytes.putLong(cache.getKey()).putLong(StateFile.wrap(cache.getValue())));
    for (Path file : files) {
      try {
        replace(file, bytes.array());
      } catch (IOException e) {
        LOG.debug("Cannot write {}", file, e);
      }
    }
  }

  private static void replace(Path file, byte[] bytes) throws IOException {
    Path folder = file.toAbsolutePath().resolveSibling("");
    HostFolders.create(folder);
    HostFolders.removeOldest(folder, SUFFIX);
    Path draft = Files.createTempFile(folder, "new", SUFFIX);
    try {
      Files.write(draft, bytes, StandardOpenOption.WRITE, StandardOpenOption.DSYNC);
      Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(draft);
    }
    try (FileChannel entries = FileChannel.open(folder)) {
      entries.force(true);
    }
  }
}
