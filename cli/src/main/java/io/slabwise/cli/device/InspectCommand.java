package io.slabwise.cli.device;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.kvcache.boot.DeviceSalvage;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.SalvageReport;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.recovery.Inspection;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** Reports what a device holds. */
@Command(
    name = "inspect",
    description = "Show what a device holds, and check every checksum. It never writes to it.",
    footer = {
      "",
      "The exit status is 3 if it finds damage. A salvage that has made its file ends with 0."
    })
@SuppressWarnings("NullAway.Init") // picocli fills the fields in.
public final class InspectCommand implements Callable<Integer> {
  private static final int DAMAGED = 3;

  @Spec private CommandSpec spec;

  @Parameters(paramLabel = "DEVICE", description = "A file or a drive that no server is using.")
  private Path device;

  @Option(names = "--state-dir", paramLabel = "DIR", description = "As it was given to serve.")
  private @Nullable Path stateDir;

  @Option(names = "--json", description = "Print one JSON object, with every slab's figures.")
  private boolean json;

  @Option(
      names = "--salvage",
      paramLabel = "NEW_FILE",
      description = "Copy every item that can be read to a new file, and say which may be stale.")
  private @Nullable Path newFile;

  @Option(
      names = "--device",
      paramLabel = "PATH",
      description = "With --salvage: each other device of the store.")
  private List<Path> otherDevices = new ArrayList<>();

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description =
          "With --salvage: the size of the new file. Default: that of the devices, or what the items need.")
  private long sizeBytes = Settings.AUTO;

  @Override
  public Integer call() throws IOException {
    if (newFile != null) {
      return salvage(newFile);
    }
    if (!otherDevices.isEmpty() || sizeBytes != Settings.AUTO) {
      throw new ConfigException(
          "--device and --size are for --salvage; give that too, or leave them out");
    }
    Inspection found = Engines.inspect(device, stateDir);
    PrintWriter out = spec.commandLine().getOut();
    if (json) {
      InspectionJsonWriter.write(found, out);
    } else {
      InspectionTextWriter.write(found, out);
    }
    out.flush();
    return found.isDamaged() ? DAMAGED : ExitCode.OK;
  }

  private int salvage(Path file) throws IOException {
    List<Path> devices = Stream.concat(Stream.of(device), otherDevices.stream()).toList();
    SalvageReport report = DeviceSalvage.run(devices, stateDir, file, sizeBytes);
    PrintWriter out = spec.commandLine().getOut();
    if (json) {
      SalvageReportWriter.writeJson(report, devices, out);
    } else {
      SalvageReportWriter.writeText(report, out);
    }
    out.flush();
    return ExitCode.OK;
  }
}
