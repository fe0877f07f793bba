package io.slabwise.cli.serve;

import io.slabwise.emulator.EmulatorPreset;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Device;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;

/** What {@code --device} names: files and drives, emulated drives, or else the default file. */
final class DeviceArguments {
  private static final String EMULATOR_PREFIX = "emulator:";

  private final List<Path> paths = new ArrayList<>();
  private final List<EmulatorPreset> presets = new ArrayList<>();

  DeviceArguments(List<String> arguments) {
    for (String argument : arguments) {
      if (argument.isBlank()) {
        throw new ConfigException("--device is empty; name a file or a drive");
      } else if (argument.equals("emulator")) {
        presets.add(EmulatorPreset.SMALL);
      } else if (argument.startsWith(EMULATOR_PREFIX)) {
        presets.add(EmulatorPreset.named(argument.substring(EMULATOR_PREFIX.length())));
      } else {
        paths.add(Path.of(argument));
      }
    }
  }

  Engine openEngine(Settings settings) throws IOException {
    if (paths.isEmpty() && presets.isEmpty()) {
      return Engines.open(settings, List.of(defaultFile()), List.of());
    }
    List<Device> emulated =
        presets.stream()
            .map(preset -> preset.open(settings.sizeBytes(), settings.slabBytes()))
            .toList();
    return Engines.open(settings, paths, emulated);
  }

  private static Path defaultFile() throws IOException {
    Path caches = Path.of(System.getenv().getOrDefault("XDG_CACHE_HOME", ""));
    if (!caches.isAbsolute()) {
      String home = System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
      caches = Path.of(home, ".cache");
    }
    Path folder = caches.resolve("slabwise");
    try {
      Files.createDirectories(
          folder,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    } catch (IOException refused) {
      throw new ConfigException(
          "cannot make the folder %s; name a file elsewhere with --device".formatted(folder));
    }
    return folder.resolve("cache");
  }
}
