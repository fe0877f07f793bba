package io.slabwise.kvcache.journal;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.libssd.Device;
import java.io.IOException;
import java.io.InputStream;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** State files mapped into memory, so that the kernel keeps every write when the process dies. */
public final class MappedStateFiles implements StateFileStore {
  private static final Logger LOG = LoggerFactory.getLogger(MappedStateFiles.class);
  private static final String SUFFIX = ".slabwise-state";
  private static final VarHandle WORD =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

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
      return new HeapStateFiles.HeapWords(copyOf(file, words));
    }
    if (Files.notExists(file, LinkOption.NOFOLLOW_LINKS)) {
      newFiles.add(file);
    }
    try {
      return new MappedWords(map(file, words * Long.BYTES));
    } catch (IOException e) {
      throw new ConfigException(
          "cannot use the state file %s (%s); give a writable folder with --state-dir"
              .formatted(file, e));
    }
  }

  @Override
  public List<long[]> headersNear(Device device, int words) {
    var headers = new ArrayList<long[]>();
    Path devicePath = paths.get(device);
    if (devicePath == null) {
      return headers;
    }
    try (DirectoryStream<Path> files =
        Files.newDirectoryStream(folderOf(devicePath), "*" + SUFFIX)) {
      for (Path file : files) {
        if (Files.isRegularFile(file)) {
          headers.add(copyOf(file, words));
        }
      }
    } catch (IOException e) {
      LOG.debug("Cannot look for other state files", e);
    }
    return headers;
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

  private static long[] copyOf(Path file, int words) {
    try {
      return read(file, words);
    } catch (IOException e) {
      return new long[words];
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
    String stateHome = System.getenv("XDG_STATE_HOME");
    return stateHome == null || stateHome.isEmpty()
        ? Path.of(System.getProperty("user.home"), ".local", "state", "slabwise")
        : Path.of(stateHome, "slabwise");
  }

  private static Path real(Path path) {
    try {
      return path.toRealPath();
    } catch (IOException e) {
      return path.toAbsolutePath();
    }
  }

  private static long[] read(Path file, int words) throws IOException {
    var bytes = ByteBuffer.allocate(words * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    try (InputStream in = Files.newInputStream(file)) {
      in.readNBytes(bytes.array(), 0, bytes.capacity());
    }
    long[] copy = new long[words];
    bytes.asLongBuffer().get(copy);
    return copy;
  }

  private static MappedByteBuffer map(Path file, int bytes) throws IOException {
    Path folder = file.toAbsolutePath().resolveSibling("");
    if (!Files.isDirectory(folder)) {
      Files.createDirectories(
          folder,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    }
    var ownerOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"));
    try (var channel =
        FileChannel.open(file, Set.of(CREATE, READ, WRITE, LinkOption.NOFOLLOW_LINKS), ownerOnly)) {
      // Real zeros, since a write through the mapping into a hole on a full disk would kill the
      // process.
      var zeros = ByteBuffer.allocate((int) Math.max(0, bytes - channel.size()));
      while (zeros.hasRemaining()) {
        channel.write(zeros, channel.size());
      }
      return channel.map(FileChannel.MapMode.READ_WRITE, 0, bytes);
    }
  }

  private record MappedWords(MappedByteBuffer buffer) implements StateWords {
    @Override
    public long get(int index) {
      return (long) WORD.get(buffer, index * Long.BYTES);
    }

    @Override
    public void put(int index, long word) {
      WORD.setRelease(buffer, index * Long.BYTES, word);
    }

    @Override
    public void force() {
      buffer.force();
    }
  }
}
