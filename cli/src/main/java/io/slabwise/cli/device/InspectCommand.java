package io.slabwise.cli.device;

import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.recovery.Inspection;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.concurrent.Callable;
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
    description = "Show what a device holds, and check every checksum. It never writes.",
    footer = {"", "The exit status is 3 if it finds damage."})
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

  @Override
  public Integer call() throws IOException {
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
}
