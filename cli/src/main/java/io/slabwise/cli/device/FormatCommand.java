package io.slabwise.cli.device;

import io.slabwise.cli.options.MemoryAndSlabOptions;
import io.slabwise.cli.options.StorageOptions;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Settings;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** Makes a device an empty cache or store. */
@Command(
    name = "format",
    description = "Make a file or a drive an empty cache or store.",
    footer = {
      "",
      "Give these options as serve will get them. serve formats a blank device by itself."
    })
@SuppressWarnings("NullAway.Init") // picocli fills the fields in.
public final class FormatCommand implements Runnable {
  @Spec private CommandSpec spec;

  @Parameters(paramLabel = "DEVICE", description = "A file or a drive that no server is using.")
  private Path device;

  @Option(names = "--force", description = "Destroy whatever the device holds.")
  private boolean force;

  @Mixin private final StorageOptions storage = new StorageOptions();
  @Mixin private final MemoryAndSlabOptions shape = new MemoryAndSlabOptions();

  @Override
  public void run() {
    Settings.Builder settings = shape.settings();
    storage.applyTo(settings);
    Engines.format(device, settings.build(), force).forEach(spec.commandLine().getOut()::println);
  }
}
