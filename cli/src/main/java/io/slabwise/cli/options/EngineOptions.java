package io.slabwise.cli.options;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.cli.options.WriteBudgetOption.WriteBudgetConverter;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.CleaningRule;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The options that shape a cache on any device, for every command that runs one. A command adds its
 * own {@code --size}, since some take one and some a list. Defaults are those of {@link Settings}.
 */
public final class EngineOptions {

  @Mixin private final MemoryAndSlabOptions shape = new MemoryAndSlabOptions();

  @Option(
      names = "--compress",
      paramLabel = "none|zstd",
      description = "Compress values on flash, with a dictionary trained on them. Default: none.")
  private Compression compress = Settings.DEFAULTS.compress();

  @Option(
      names = "--write-budget",
      paramLabel = "SIZE|Ndwpd",
      converter = WriteBudgetConverter.class,
      description = "The most to write to flash in a day: bytes (500G) or drive writes (3dwpd).")
  private WriteBudgetOption writeBudget = WriteBudgetOption.NONE;

  @Option(
      names = "--layout",
      paramLabel = "packed|classes",
      description = "Pack records of any length together, or give each size class its own slabs.")
  private Settings.@Nullable Layout layout;

  @Option(
      names = "--gc",
      paramLabel = "adaptive|space|locality",
      description = "How a slab to clean is chosen. Default: adaptive.")
  private CleaningRule gc = Settings.DEFAULTS.gc();

  @Option(
      names = "--ops",
      paramLabel = "queuing|heuristic|static",
      description = "How over-provisioning is sized. Default: queuing.")
  private Settings.ProvisioningRule ops = Settings.DEFAULTS.ops();

  @Option(
      names = "--buffer-size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The part of --memory that holds writes on their way to flash.")
  private long bufferBytes = Settings.DEFAULTS.bufferBytes();

  /** A new copy on each call, for the caller to complete. */
  public Settings.Builder settings() {
    Settings.Builder settings = shape.settings();
    settings.bufferBytes(bufferBytes);
    settings.compress(compress);
    settings.writeBudgetBytesPerDay(writeBudget.bytesPerDay());
    settings.writeBudgetDrivesPerDay(writeBudget.drivesPerDay());
    settings.layout(layout);
    settings.gc(gc);
    settings.ops(ops);
    return settings;
  }
}
