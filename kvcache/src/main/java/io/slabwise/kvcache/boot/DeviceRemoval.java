package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.journal.MappedStateFiles;
import io.slabwise.kvcache.recovery.DeviceInspector;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Takes a device out of a store that is not in use. It formats nothing, and creates no device. */
public final class DeviceRemoval {
  private final Path leaving;
  private final List<Path> staying = new ArrayList<>();
  private final List<Path> all = new ArrayList<>();

  /** {@code devices} are the store's, with or without the one that leaves, by any of its paths. */
  public DeviceRemoval(Path leaving, List<Path> devices) throws IOException {
    this.leaving = leaving;
    requireStore(leaving);
    for (Path device : devices) {
      requireStore(device);
      if (!Files.isSameFile(device, leaving)) {
        staying.add(device);
      }
    }
    if (staying.isEmpty()) {
      throw new ConfigException(
          "the items of %s need a device to move to; name each of the store's others with --device"
              .formatted(leaving));
    }
    // Of two devices that do not belong together, a start blames the later.
    all.addAll(staying);
    all.add(leaving);
  }

  public List<Path> staying() {
    return List.copyOf(staying);
  }

  /** The item limit of the store's last run. It refuses a lower one, and would keep a higher. */
  public int itemLimitBytes(@Nullable Path stateDir) {
    int bytes = 0;
    for (Path path : all) {
      try (IoLoop loop = NativeLoop.open();
          Device device = DeviceOpener.readOnly(path)) {
        var states = new MappedStateFiles(Map.of(device, path), stateDir, true);
        bytes = Math.max(bytes, DeviceInspector.itemLimitBytes(device, loop, states));
      }
    }
    return bytes == 0 ? Settings.DEFAULTS.maxItemBytes() : bytes;
  }

  /** Takes the settings of a store, and returns how many items it holds. */
  public long run(Settings.Builder settings) {
    settings.removedDevice(leaving.toString());
    try (Engine engine = Engines.open(settings.build(), all, List.of())) {
      return engine.stats().get(Stat.CURR_ITEMS);
    }
  }

  private static void requireStore(Path path) {
    if (Files.notExists(path)) {
      throw new ConfigException(path + " does not exist; check the path");
    }
    DeviceIdentity identity = DeviceOpener.identityOf(path);
    if (identity == null) {
      throw new ConfigException(path + " is blank; name only the devices of the store");
    }
    if (Settings.builder().mode(identity.mode()).build().guarantees().mayEvict()) {
      throw new ConfigException(
          path + " holds a cache; to take a device from a cache, just start the server without it");
    }
  }
}
