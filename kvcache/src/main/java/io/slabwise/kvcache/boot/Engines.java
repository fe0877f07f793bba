package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.journal.MappedStateFiles;
import io.slabwise.kvcache.recovery.DeviceInspector;
import io.slabwise.kvcache.recovery.Inspection;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.VirtualLoop;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Opens, formats and inspects. A mistake throws a ConfigException or a DeviceException. */
public final class Engines {
  private Engines() {}

  /** Opens an engine in real time. It formats what is blank, and owns and closes every device. */
  public static Engine open(Settings settings, List<Path> paths, List<Device> emulated) {
    return open(settings, settings.sizeBytes(), paths, emulated);
  }

  private static Engine open(
      Settings settings, long sizeBytes, List<Path> paths, List<Device> emulated) {
    MappedStateFiles.requireUsable(settings.stateDir());
    var opener = new DeviceOpener(settings, sizeBytes);
    var states = new MappedStateFiles(opener.paths(), settings.stateDir(), false);
    Runnable keepFiles =
        () -> {
          opener.keepFiles();
          states.keepFiles();
        };
    int cores = Runtime.getRuntime().availableProcessors();
    Function<IoLoop, EngineEnvironment> world =
        loop ->
            new EngineEnvironment(
                loop, InstantSource.system(), new SecureRandom(), states, cores, keepFiles);
    try {
      opener.open(paths, emulated);
      var devices = new ArrayList<>(opener.paths().keySet());
      devices.addAll(emulated);
      return new BackgroundThread()
          .start(loop -> FlashEngine.open(settings, devices, world.apply(loop)));
    } catch (RuntimeException | Error e) {
      states.removeNewFiles();
      opener.undo();
      throw e;
    }
  }

  /** Opens the same engine on one thread, in virtual time. Its sessions take the same loop. */
  public static Engine open(Settings settings, List<Device> devices, VirtualLoop loop, long seed) {
    var world =
        new EngineEnvironment(
            loop, loop, new SplittableRandom(seed), new HeapStateFiles(), 1, () -> {});
    return FlashEngine.open(settings, devices, world);
  }

  /** The slab size that a new file of the settings' size gets. */
  public static long slabBytes(Settings settings) {
    return SlabSizing.forFile(settings, settings.sizeBytes());
  }

  /** Formats a blank device, or with {@code force} any. Returns a few lines that describe it. */
  public static List<String> format(Path path, Settings settings, boolean force) {
    MappedStateFiles.requireUsable(settings.stateDir());
    long sizeBytes = DeviceEraser.makeBlank(path, settings, force);
    try (Engine engine = open(settings, sizeBytes, List.of(path), List.of())) {
      return engine.describe().stream().filter(line -> !line.startsWith("Memory")).toList();
    }
  }

  /** Reads all of a device that is not in use, and its state file. Writes nothing. */
  public static Inspection inspect(Path path, @Nullable Path stateDir) {
    try (IoLoop loop = NativeLoop.open();
        Device device = DeviceOpener.readOnly(path)) {
      return DeviceInspector.inspect(
          device, loop, new MappedStateFiles(Map.of(device, path), stateDir, true));
    }
  }
}
