package io.slabwise.cli.options;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that decide how a real device is laid out, for {@code serve} and {@code format}. */
public final class StorageOptions {
  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = {
        "The size of each file, or how much of each drive to use, such as 100G.",
        "A device that has another size is resized, and keeps its items."
      })
  private long sizeBytes = Settings.AUTO;

  @Option(
      names = "--mode",
      paramLabel = "cache|store",
      description = "A cache evicts when it is full; a store refuses writes. Default: cache.")
  private Mode mode = Mode.CACHE;

  @Option(
      names = {"-I", "--max-item-size"},
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The largest item. Default: 1M.")
  private long maxItemBytes = Settings.DEFAULTS.maxItemBytes();

  @Option(
      names = "--state-dir",
      paramLabel = "DIR",
      description = "Where the small state file goes. Default: beside a device file.")
  private @Nullable Path stateDir;

  public boolean hasSize() {
    return sizeBytes != Settings.AUTO;
  }

  public @Nullable Path stateDir() {
    return stateDir;
  }

  public void applyTo(Settings.Builder settings) {
    if (maxItemBytes < 1 << 10 || maxItemBytes > 128 << 20) {
      throw new ConfigException(
          "-I cannot be %s; give 1K to 128M".formatted(ByteSizes.text(maxItemBytes)));
    }
    settings.sizeBytes(sizeBytes);
    settings.mode(mode);
    settings.maxItemBytes((int) maxItemBytes);
    settings.stateDir(stateDir);
  }
}
