package io.slabwise.cli.serve;

import io.slabwise.cli.options.EngineOptions;
import io.slabwise.cli.options.QuantityParser.DurationConverter;
import io.slabwise.cli.options.StorageOptions;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.settings.ServerSettings;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Every option of {@code serve}, and the engine's settings that follow from them. */
@Command(modelTransformer = RefusedMemcachedFlags.class)
final class ServeOptions {
  private static final int MAX_THREADS = 256;

  static final class DurationOrNeverConverter implements ITypeConverter<@Nullable Duration> {
    @Override
    public @Nullable Duration convert(String text) {
      return text.equalsIgnoreCase("never") ? null : new DurationConverter().convert(text);
    }
  }

  @Option(
      names = "--device",
      paramLabel = "PATH|emulator[:PRESET]",
      description = {
        "A file or a drive; repeat it for several.",
        "Default: a 1G file in the user's cache folder."
      })
  private List<String> devices = new ArrayList<>();

  @Mixin private final StorageOptions storage = new StorageOptions();
  @Mixin private final EngineOptions engine = new EngineOptions();

  @Option(
      names = {"-t", "--threads"},
      paramLabel = "N",
      description = "Worker threads. Default: one for each core, up to 4.")
  private int threads = Math.min(4, Runtime.getRuntime().availableProcessors());

  @Option(
      names = "--durability",
      paramLabel = "buffered|sync",
      description = {
        "With sync, a reply waits until the write would survive a power cut.",
        "Default: buffered for a cache, sync for a store."
      })
  private @Nullable Durability durability;

  @Option(
      names = "--max-downtime",
      paramLabel = "TIME|never",
      converter = DurationOrNeverConverter.class,
      description = "A cache that was down for longer starts empty. Default: 1h.")
  private @Nullable Duration maxDowntime = Settings.DEFAULTS.maxDowntime();

  @Mixin private final NetworkOptions network = new NetworkOptions();

  @Option(
      names = {"-o", "--extended"},
      paramLabel = "NAME=VALUE",
      split = ",",
      hideParamSyntax = true,
      description = {
        "memcached's extended options, separated by commas:",
        "ext_path=FILE:SIZE, idle_timeout=TIME, and for -Z ssl_chain_cert, ssl_key, ssl_ca_cert,"
            + " ssl_verify_mode, ssl_min_version and ssl_ciphers."
      })
  private List<String> extended = new ArrayList<>();

  @Option(
      names = {"-P", "--pidfile"},
      paramLabel = "FILE",
      description = "Keep the process id in this file while serving.")
  @Nullable Path pidFile;

  @Option(
      names = "--config",
      paramLabel = "FILE",
      description = "Read options from this file, one a line, such as 'memory = 4G'.")
  @Nullable Path configFile;

  ServerSettings serverSettings() throws IOException {
    return network.serverSettings(extended());
  }

  Optional<String> exposureWarning() {
    return network.exposureWarning(extended());
  }

  @Nullable InetSocketAddress metricsAddress() {
    return network.metricsAddress();
  }

  /** As given: paths and emulators. Empty for the default file. */
  List<String> devices() {
    List<String> extstoreFiles = extended().files;
    if (!extstoreFiles.isEmpty() && (!devices.isEmpty() || storage.hasSize())) {
      throw new ConfigException(
          "-o ext_path stands for --device and --size; give one or the other");
    }
    return extstoreFiles.isEmpty() ? devices : extstoreFiles;
  }

  Settings.Builder engineSettings() {
    if (threads < 1 || threads > MAX_THREADS) {
      throw new ConfigException(
          "--threads cannot be %d; give 1 to %d".formatted(threads, MAX_THREADS));
    }
    Settings.Builder settings = engine.settings();
    storage.applyTo(settings);
    if (!storage.hasSize()) {
      settings.sizeBytes(extended().fileBytes);
    }
    settings.threads(threads);
    settings.maxDowntime(maxDowntime);
    settings.durability(durability);
    return settings;
  }

  private MemcachedExtendedOptions extended() {
    return new MemcachedExtendedOptions(extended);
  }
}
