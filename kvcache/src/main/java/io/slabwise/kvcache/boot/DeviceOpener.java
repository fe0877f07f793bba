package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.recovery.DeviceSetCheck;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.Probe;
import io.slabwise.libssd.Probe.Kind;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Opens paths as devices, each with the slab size that it has or should get. Whatever can be
 * refused is refused before a file is made or extended.
 */
final class DeviceOpener {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceOpener.class);
  private static final long DEFAULT_FILE_BYTES = 1024L * MIB;

  private final Map<Device, Path> paths = new LinkedHashMap<>();
  private final Set<String> cutDevices = new HashSet<>();

  private record ProbedPath(Path path, Probe probe, ExistingContents contents) {
    boolean hasOwnGeometry() {
      return probe.kind() == Kind.ZONED || probe.kind() == Kind.OPEN_CHANNEL;
    }
  }

  private final Settings settings;
  private final long wantedBytes;

  /** Devices that are already open set the slab size of new ones. */
  DeviceOpener(Settings settings, long wantedBytes, List<Path> wanted, List<Device> others) {
    this.wantedBytes = wantedBytes;
    this.settings = settings;
    var found = new ArrayList<ProbedPath>();
    for (Path path : wanted) {
      Probe probe = Devices.probe(path);
      if (probe.kind() == Kind.MISSING
          && path.startsWith("/dev")
          && !path.startsWith("/dev/shm")
          && wanted.size() > 1) {
        LOG.error("{} is missing, and is left out", path);
      } else {
        found.add(new ProbedPath(path, probe, contentsOf(path, probe)));
      }
    }
    boolean opened = false;
    try {
      open(found, others);
      opened = true;
    } finally {
      if (!opened) {
        paths.keySet().forEach(Device::close);
      }
    }
  }

  Map<Device, Path> paths() {
    return paths;
  }

  /** The names of the devices that were found shorter than they were made. */
  Set<String> cutDevices() {
    return cutDevices;
  }

  /** Opens a device for reading only, in the shape that it was formatted with. */
  static Device readOnly(Path path) {
    Probe probe = Devices.probe(path);
    DeviceIdentity identity = contentsOf(path, probe).identity();
    long slabBytes = identity != null ? identity.slabBytes() : defaultSlabBytes(probe);
    return Devices.open(path, new DeviceOptions(0, slabBytes, true));
  }

  /**
   * For a drive whose label can be found only once its slabs are known, so it depends on nothing
   * but the drive. As on a file it aims at 256 slabs; 2 MiB, rounded down to whole chunks, still
   * holds an item of the default limit.
   */
  static long defaultSlabBytes(Probe drive) {
    return ByteSizes.clamp(Long.highestOneBit(drive.sizeBytes() / 256), 2 * MIB, 8 * MIB);
  }

  private static ExistingContents contentsOf(Path path, Probe probe) {
    if (probe.kind() != Kind.FILE && probe.kind() != Kind.BLOCK) {
      return ExistingContents.BLANK;
    }
    ExistingContents contents =
        ExistingContents.of(path, probe.sizeBytes(), probe.kind() == Kind.FILE);
    if (contents.isForeign()) {
      throw DeviceSurvey.foreignData(path.toString());
    }
    return contents;
  }

  private void open(List<ProbedPath> found, List<Device> others) {
    long slabBytes = others.isEmpty() ? Settings.AUTO : others.get(0).geometry().slabBytes();
    for (ProbedPath device : found) {
      DeviceIdentity identity = device.contents.identity();
      if (device.hasOwnGeometry()) {
        long wanted =
            settings.slabBytes() == Settings.AUTO
                ? defaultSlabBytes(device.probe)
                : settings.slabBytes();
        slabBytes = open(device.path, wantedBytes, wanted).geometry().slabBytes();
      } else if (identity != null) {
        slabBytes = identity.slabBytes();
        reopen(device, identity);
      }
    }
    for (ProbedPath device : found) {
      if (!device.hasOwnGeometry() && device.contents.identity() == null) {
        slabBytes = create(device, slabBytes);
      }
    }
  }

  private void reopen(ProbedPath found, DeviceIdentity identity) {
    String name = found.path.toString();
    long slabBytes =
        settings.slabBytes() == Settings.AUTO ? identity.slabBytes() : settings.slabBytes();
    long slabCount = wantedBytes == Settings.AUTO ? identity.slabCount() : wantedBytes / slabBytes;
    DeviceSetCheck.requireShape(name, identity, slabBytes, slabCount);
    DeviceSetCheck.requireMode(name, identity, settings.mode());
    Device device = open(found.path, slabBytes * slabCount, slabBytes);
    if (found.probe.sizeBytes() < slabBytes * slabCount) {
      LOG.warn(
          "{} was cut short at {}; what lay beyond is lost",
          name,
          ByteSizes.text(found.probe.sizeBytes()));
      cutDevices.add(device.name());
    }
  }

  /** Returns the slab size that it got. */
  private long create(ProbedPath found, long othersSlabBytes) {
    long sizeBytes = wantedBytes != Settings.AUTO ? wantedBytes : found.probe.sizeBytes();
    sizeBytes = sizeBytes == 0 ? DEFAULT_FILE_BYTES : sizeBytes;
    boolean follows = othersSlabBytes != Settings.AUTO && settings.slabBytes() == Settings.AUTO;
    long slabBytes = follows ? othersSlabBytes : SlabSizing.forFile(settings, sizeBytes);
    SlabSizing.requireFit(settings, slabBytes, sizeBytes / slabBytes, Long.BYTES);
    int slabCount = (int) Math.min(sizeBytes / slabBytes, Integer.MAX_VALUE);
    var likely = new Geometry(slabCount, slabBytes, 4096, 4096, 1, 1, slabCount, false);
    // Refuses too little memory.
    new MemoryPlan(settings, List.of(likely), Long.BYTES, 1);
    open(found.path, sizeBytes, slabBytes);
    return slabBytes;
  }

  private Device open(Path path, long sizeBytes, long slabBytes) {
    Device device = Devices.open(path, new DeviceOptions(sizeBytes, slabBytes, false));
    paths.put(device, path);
    return device;
  }
}
