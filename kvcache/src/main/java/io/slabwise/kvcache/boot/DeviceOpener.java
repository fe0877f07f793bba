package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.recovery.DeviceSetCheck;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.Probe;
import io.slabwise.libssd.Probe.Kind;
import io.slabwise.libssd.block.PlainDevice;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.linux.DeviceFileOpener;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Opens paths as devices, each with the slab size that it has or should get. One that is formatted
 * is opened whole, since only its newest label tells how much of it is in use.
 */
final class DeviceOpener {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceOpener.class);
  private static final long DEFAULT_FILE_BYTES = 1024L * MIB;

  private record ProbedPath(Path path, Probe probe, @Nullable DeviceIdentity identity) {
    boolean hasOwnGeometry() {
      return probe.kind() == Kind.ZONED || probe.kind() == Kind.OPEN_CHANNEL;
    }
  }

  private final Map<Device, Path> paths = new LinkedHashMap<>();
  private final List<ProbedPath> createdFiles = new ArrayList<>();
  private final Settings settings;
  private final long wantedBytes;

  /** {@code wantedBytes} is the size for the devices that are blank. */
  DeviceOpener(Settings settings, long wantedBytes) {
    this.wantedBytes = wantedBytes;
    this.settings = settings;
  }

  /** Null if the path is missing or blank. */
  static @Nullable DeviceIdentity identityOf(Path path) {
    return examine(path, Devices.probe(path)).identity;
  }

  /** Opens a device for reading only, with the slabs that it was formatted with. */
  static Device readOnly(Path path) {
    ProbedPath found = examine(path, Devices.probe(path));
    long slabBytes =
        found.identity != null ? found.identity.slabBytes() : defaultSlabBytes(found.probe);
    return open(found, new DeviceOptions(0, slabBytes, true));
  }

  /**
   * Opens a file or a plain block device with the write unit that it was formatted with, on which
   * the layout of its chains depends.
   */
  static Device openFormatted(Path path, DeviceIdentity identity, DeviceOptions options) {
    DeviceFile file = DeviceFileOpener.open(path, options);
    try {
      // Programs that did not note the unit took the alignment of direct I/O, however large.
      int unitBytes =
          identity.writeUnitBytes() != 0 ? identity.writeUnitBytes() : file.directAlignBytes();
      if (unitBytes > 0 && options.slabBytes() % unitBytes == 0) {
        file.raiseWriteUnit(unitBytes);
      }
      return PlainDevice.open(file, options);
    } catch (RuntimeException e) {
      file.abandon();
      throw e;
    }
  }

  /**
   * For a drive with erase units of its own. As on a file it aims at 256 slabs; 2 MiB, rounded down
   * to whole chunks, still holds an item of the default limit.
   */
  static long defaultSlabBytes(Probe drive) {
    return ByteSizes.clamp(Long.highestOneBit(drive.sizeBytes() / 256), 2 * MIB, 8 * MIB);
  }

  /** Devices that are already open, {@code others}, set the slab size of new ones. */
  void open(List<Path> wanted, List<Device> others, Consumer<Path> checkBlank) {
    var found = new ArrayList<ProbedPath>();
    for (Path path : wanted) {
      Probe probe = Devices.probe(path);
      if (probe.kind() == Kind.MISSING
          && path.startsWith("/dev")
          && !path.startsWith("/dev/shm")
          && wanted.size() > 1) {
        LOG.error("{} is missing, and is left out", path);
      } else {
        found.add(examine(path, probe));
      }
    }
    found.stream()
        .filter(device -> device.identity == null)
        .map(ProbedPath::path)
        .forEach(checkBlank);
    long slabBytes = others.isEmpty() ? Settings.AUTO : others.get(0).geometry().slabBytes();
    for (ProbedPath device : found) {
      if (device.identity != null) {
        slabBytes = reopen(device, device.identity);
      }
    }
    for (ProbedPath device : found) {
      if (device.identity == null && device.hasOwnGeometry()) {
        long chosenBytes = chooseSlabBytes(slabBytes, defaultSlabBytes(device.probe));
        slabBytes = open(device, wantedBytes, chosenBytes);
      }
    }
    for (ProbedPath device : found) {
      if (device.identity == null && !device.hasOwnGeometry()) {
        slabBytes = create(device, slabBytes);
      }
    }
  }

  /** The devices that are open. */
  Map<Device, Path> paths() {
    return paths;
  }

  /** The files that were made or given a size are now part of a cache, and must stay. */
  void keepFiles() {
    createdFiles.clear();
  }

  /** After a start that failed: closes the devices, and takes back the files that it made. */
  void undo() {
    paths.keySet().forEach(Device::close);
    for (ProbedPath file : createdFiles) {
      try {
        if (file.probe.kind() == Kind.MISSING) {
          Files.deleteIfExists(file.path);
        } else {
          Files.write(file.path, new byte[0]);
        }
      } catch (IOException e) {
        LOG.warn("Could not remove the unused file {}: {}", file.path, e.toString());
      }
    }
  }

  private static ProbedPath examine(Path path, Probe probe) {
    DeviceIdentity identity =
        switch (probe.kind()) {
          case MISSING -> null;
          case FILE, BLOCK -> identityOfBytes(path, probe);
          case ZONED, OPEN_CHANNEL -> identityOfEraseUnits(path);
        };
    return new ProbedPath(path, probe, identity);
  }

  private static @Nullable DeviceIdentity identityOfBytes(Path path, Probe probe) {
    var contents = ExistingContents.of(path, probe.sizeBytes(), probe.kind() == Kind.FILE);
    if (contents.isForeign()) {
      throw DeviceSurvey.foreignData(path.toString());
    }
    return contents.identity();
  }

  /** Whatever the size of its slabs, the first erase unit that is written begins one. */
  private static @Nullable DeviceIdentity identityOfEraseUnits(Path path) {
    try (IoLoop loop = NativeLoop.open();
        Device units = Devices.open(path, new DeviceOptions(0, 0, true))) {
      DeviceLabel first = DeviceSurvey.of(units, loop).firstLabel();
      return first == null ? null : first.identity();
    }
  }

  private long reopen(ProbedPath found, DeviceIdentity identity) {
    String name = found.path.toString();
    DeviceSetCheck.requireMode(name, identity, settings.mode());
    long slabBytes =
        settings.slabBytes() == Settings.AUTO ? identity.slabBytes() : settings.slabBytes();
    if (!found.hasOwnGeometry()) {
      // Other drives round a slab size, and are checked once they are open.
      DeviceSetCheck.requireSlabSize(name, identity, slabBytes);
    }
    boolean isCutToNothing = found.probe.sizeBytes() < identity.slabBytes();
    long openedBytes = open(found, isCutToNothing ? slabBytes : 0, slabBytes);
    DeviceSetCheck.requireSlabSize(name, identity, openedBytes);
    return openedBytes;
  }

  private long create(ProbedPath found, long othersSlabBytes) {
    long sizeBytes = wantedBytes != Settings.AUTO ? wantedBytes : found.probe.sizeBytes();
    sizeBytes = sizeBytes == 0 ? DEFAULT_FILE_BYTES : sizeBytes;
    long slabBytes = chooseSlabBytes(othersSlabBytes, SlabSizing.forFile(settings, sizeBytes));
    SlabSizing.requireFit(
        settings,
        ChainLayout.of(slabBytes, DeviceLabel.ALIGNMENT),
        sizeBytes / slabBytes,
        Long.BYTES);
    open(found, sizeBytes, slabBytes);
    if (found.probe.sizeBytes() == 0) {
      createdFiles.add(found);
    }
    return slabBytes;
  }

  private long chooseSlabBytes(long othersSlabBytes, long ownSlabBytes) {
    if (settings.slabBytes() != Settings.AUTO) {
      return settings.slabBytes();
    }
    return othersSlabBytes != Settings.AUTO ? othersSlabBytes : ownSlabBytes;
  }

  /** Returns the slab size that the device got. */
  private long open(ProbedPath found, long sizeBytes, long slabBytes) {
    Device device = open(found, new DeviceOptions(sizeBytes, slabBytes, false));
    paths.put(device, found.path);
    return device.geometry().slabBytes();
  }

  private static Device open(ProbedPath found, DeviceOptions options) {
    return found.identity == null || found.hasOwnGeometry()
        ? Devices.open(found.path, options)
        : openFormatted(found.path, found.identity, options);
  }
}
