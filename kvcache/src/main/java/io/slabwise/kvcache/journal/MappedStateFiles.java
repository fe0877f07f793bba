package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.libssd.Device;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The state files and the shared memory of a real machine. */
public final class MappedStateFiles implements StateFileStore {
  private static final Logger LOG = LoggerFactory.getLogger(MappedStateFiles.class);
  private static final String SUFFIX = ".slabwise-state";
  private static final String SHARED_SUFFIX = ".slabwise-tail";

  private final Map<Device, Path> paths;
  private final @Nullable Path stateDir;
  private final boolean readOnly;
  private final List<Path> newFiles = new ArrayList<>();
  private final StateFileStore emulated = new HeapStateFiles();

  /** Devices without a path are emulated. Without {@code stateDir}, each has its default place. */
  public MappedStateFiles(Map<Device, Path> paths, @Nullable Path stateDir, boolean readOnly) {
    this.readOnly = readOnly;
    this.paths = paths;
    this.stateDir = stateDir;
  }

  /** Refuses a folder that cannot be made or written, before any device is touched for nothing. */
  public static void requireUsable(@Nullable Path stateDir) {
    Path existing = stateDir == null ? null : stateDir.toAbsolutePath();
    while (existing != null && !Files.exists(existing, LinkOption.NOFOLLOW_LINKS)) {
      existing = existing.getParent();
    }
    if (existing != null && !(Files.isDirectory(existing) && Files.isWritable(existing))) {
      throw new ConfigException(
          existing + " is not a folder that can be written; give another --state-dir");
    }
  }

  @Override
  public long bootId() {
    try {
      UUID id =
          UUID.fromString(Files.readString(Path.of("/proc/sys/kernel/random/boot_id")).trim());
      return id.getMostSignificantBits() ^ id.getLeastSignificantBits();
    } catch (IOException | IllegalArgumentException e) {
      LOG.warn(
          "The boot id cannot be read, so no state file is trusted after a crash: {}",
          e.toString());
      return UUID.randomUUID().getLeastSignificantBits();
    }
  }

  @Override
  public StateWords open(Device device, long deviceId, int words) {
    Path devicePath = paths.get(device);
    if (devicePath == null) {
      return emulated.open(device, deviceId, words);
    }
    Path file = fileOf(devicePath, deviceId);
    if (readOnly) {
      return new HeapStateFiles.HeapWords(MappedWords.copyOf(file, words));
    }
    if (Files.notExists(file, LinkOption.NOFOLLOW_LINKS)) {
      newFiles.add(file);
    }
    try {
      return MappedWords.map(file, words);
    } catch (IOException e) {
      throw new ConfigException(
          "cannot use the state file %s (%s); give a writable folder with --state-dir"
              .formatted(file, e));
    }
  }

  @Override
  public long placeOfStateFile(Device device, long deviceId) {
    Path devicePath = paths.get(device);
    return devicePath == null ? UNKNOWN_PLACE : FilePlaces.of(fileOf(devicePath, deviceId));
  }

  @Override
  public long placeOfDevice(Device device) {
    Path devicePath = paths.get(device);
    return devicePath == null ? UNKNOWN_PLACE : FilePlaces.of(devicePath);
  }

  @Override
  public List<long[]> headersNear(Device device, int words) {
    Path devicePath = paths.get(device);
    return devicePath == null
        ? List.of()
        : HostFolders.list(folderOf(devicePath), SUFFIX).stream()
            .map(file -> MappedWords.copyOf(file, words))
            .toList();
  }

  @Override
  public StateWords createShared(long name, int words) {
    Path folder = paths.isEmpty() ? null : HostFolders.sharedMemory();
    try {
      if (folder != null) {
        HostFolders.removeOldest(folder, SHARED_SUFFIX);
        return MappedWords.map(sharedFile(folder, name), words);
      }
    } catch (IOException e) {
      LOG.debug("Shared memory cannot be used", e);
    }
    return emulated.createShared(name, words);
  }

  @Override
  public long[] readShared(long name, int words) {
    Path folder = HostFolders.sharedMemory();
    return folder == null ? new long[words] : MappedWords.copyOf(sharedFile(folder, name), words);
  }

  @Override
  public Map<Long, Long> runsAtPath(Device device) {
    Path devicePath = paths.get(device);
    return devicePath == null ? Map.of() : new PathHistory(devicePath, stateDir).read();
  }

  @Override
  public void noteRunAtPath(Device device, long cacheId, long run) {
    Path devicePath = paths.get(device);
    if (devicePath != null) {
      new PathHistory(devicePath, stateDir).add(cacheId, run);
    }
  }

  /** The state file, if one is left, of what last served under a path that is now blank. */
  public Optional<Path> formerStateFile(Path devicePath) {
    Path beside = Path.of(real(devicePath) + SUFFIX);
    Optional<Long> lastCacheId =
        new PathHistory(devicePath, stateDir)
            .read().entrySet().stream().max(Map.Entry.comparingByValue()).map(Map.Entry::getKey);
    return Stream.concat(Stream.of(beside), HostFolders.list(folderOf(devicePath), SUFFIX).stream())
        .filter(
            file -> {
              OptionalLong cacheId =
                  StateFile.cacheThatServed(MappedWords.copyOf(file, StateFile.HEADER_WORDS));
              return cacheId.isPresent()
                  && (file.equals(beside) || lastCacheId.equals(Optional.of(cacheId.getAsLong())));
            })
        .findFirst();
  }

  /** The files that were made are now needed. */
  public void keepFiles() {
    newFiles.clear();
  }

  /** After a start that failed before it served. */
  public void removeNewFiles() {
    for (Path file : newFiles) {
      try {
        Files.deleteIfExists(file);
      } catch (IOException e) {
        LOG.warn("Could not remove the unused file {}: {}", file, e.toString());
      }
    }
  }

  private Path fileOf(Path devicePath, long deviceId) {
    boolean beside = stateDir == null && Files.isRegularFile(devicePath);
    String name =
        beside ? String.valueOf(real(devicePath).getFileName()) : "%016x".formatted(deviceId);
    return folderOf(devicePath).resolve(name + SUFFIX);
  }

  private Path folderOf(Path devicePath) {
    if (stateDir != null) {
      return stateDir;
    }
    if (Files.isRegularFile(devicePath)) {
      return real(devicePath).resolveSibling("");
    }
    return HostFolders.userState();
  }

  private static Path sharedFile(Path folder, long name) {
    return folder.resolve("%016x".formatted(name) + SHARED_SUFFIX);
  }

  private static Path real(Path path) {
    try {
      return path.toRealPath();
    } catch (IOException e) {
      return path.toAbsolutePath();
    }
  }
}
