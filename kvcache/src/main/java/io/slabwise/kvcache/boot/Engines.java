package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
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
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opens, formats and inspects. A mistake throws a ConfigException or a DeviceException. */
public final class Engines {
  private static final Logger LOG = LoggerFactory.getLogger(Engines.class);

  private Engines() {}

  /** Opens an engine in real time. It formats what is blank, and owns and closes every device. */
  public static Engine open(Settings settings, List<Path> paths, List<Device> emulated) {
    return open(
        settings,
        settings.sizeBytes(),
        paths,
        emulated,
        path -> requireNoLostStore(path, settings));
  }

  /** A store that started empty would take every key for absent. */
  private static void requireNoLostStore(Path path, Settings settings) {
    Optional<Path> state =
        settings.guarantees().mayEvict()
            ? Optional.empty()
            : new MappedStateFiles(Map.of(), settings.stateDir(), true).formerStateFile(path);
    if (state.isPresent() && Files.exists(path)) {
      throw new ConfigException(
          "%s is blank, but %s shows that it held items; restore it from a backup, or begin anew with 'slabwise format --mode store'"
              .formatted(path, state.get()));
    }
    // Removing its file is the usual way to be rid of a store, so that is not refused.
    state.ifPresent(
        file ->
            LOG.warn(
                "{} is missing, but {} shows that it held items; the store starts empty, so check that its volume is mounted",
                path,
                file));
  }

  private static Engine open(
      Settings settings,
      long sizeBytes,
      List<Path> paths,
      List<Device> emulated,
      Consumer<Path> checkBlank) {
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
      opener.open(paths, emulated, checkBlank);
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
    try (Engine engine = open(settings, sizeBytes, List.of(path), List.of(), blank -> {})) {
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
