package io.slabwise.cli.device;

import io.slabwise.cli.options.MemoryAndSlabOptions;
import io.slabwise.cli.options.StorageOptions;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.DeviceRemoval;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.Spec;

/** Moves a device's items to the other devices of its store, and takes it out. */
@Command(
    name = "remove",
    description = "Take a device out of a store, after moving its items to the others.",
    footer = {
      "",
      "Stop the server first. Here --mode and -I default to the store's own, and --size is for",
      "the devices that stay. If it is interrupted nothing is lost; run it again.",
      "A cache needs no command: start the server without the device."
    })
@SuppressWarnings("NullAway.Init") // picocli fills the fields in.
public final class RemoveCommand implements Callable<Integer> {
  @Spec private CommandSpec spec;

  @Parameters(paramLabel = "DEVICE", description = "The file or drive to take out.")
  private Path leaving;

  @Option(
      names = "--device",
      paramLabel = "PATH",
      description = "Each of the store's devices, as for serve. DEVICE may be among them.")
  private List<Path> devices = new ArrayList<>();

  @Mixin private final StorageOptions storage = new StorageOptions();
  @Mixin private final MemoryAndSlabOptions shape = new MemoryAndSlabOptions();

  @Override
  public Integer call() throws IOException {
    Settings.Builder settings = shape.settings();
    storage.applyTo(settings);
    ParseResult given = spec.commandLine().getParseResult();
    if (given.matchedOptionValue("--mode", Mode.STORE) != Mode.STORE) {
      throw new ConfigException(
          "remove is for a store; to take a device from a cache, just start the server without it");
    }
    settings.mode(Mode.STORE);
    var removal = new DeviceRemoval(leaving, devices);
    if (!given.hasMatchedOption("-I")) {
      settings.maxItemBytes(removal.itemLimitBytes(storage.stateDir()));
    }
    long items = removal.run(settings);

    PrintWriter out = spec.commandLine().getOut();
    out.printf(
        Locale.ROOT,
        "Took %s out of the store, whose %,d items are now on the other devices.%n",
        leaving,
        items);
    out.printf(
        "Start the server with %s; %s may be deleted or erased.%n",
        removal.staying().stream().map(path -> "--device " + path).collect(Collectors.joining(" ")),
        leaving);
    return ExitCode.OK;
  }
}
