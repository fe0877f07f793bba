package io.slabwise.cli.options;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.cli.options.QuantityParser.MegabytesConverter;
import io.slabwise.kvcache.engine.Settings;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The engine's options that {@code format} needs too: its memory, and the size of its slabs. */
public final class MemoryAndSlabOptions {

  @Option(
      names = {"-m", "--memory", "--memory-limit"},
      paramLabel = "SIZE",
      converter = MegabytesConverter.class,
      description =
          "DRAM for the index, buffers and hot items; bare numbers are MB. Default: 256M, or what a high -I needs.")
  private @Nullable Long memoryBytes;

  @Option(
      names = "--profile",
      paramLabel = "default|paper",
      description = "Whose defaults to use: ours, or those of the DIDACache paper.")
  private Settings.Profile profile = Settings.DEFAULTS.profile();

  @Option(
      names = "--slab-size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The erase unit. Default: the drive's, or 8M, or less on a small file.")
  private long slabBytes = Settings.DEFAULTS.slabBytes();

  /** A new copy on each call, for the caller to complete. */
  public Settings.Builder settings() {
    var settings = Settings.builder();
    if (memoryBytes != null) {
      settings.memoryBytes(memoryBytes);
    }
    settings.profile(profile);
    settings.slabBytes(slabBytes);
    return settings;
  }
}
