package io.slabwise.cli;

import io.slabwise.cli.device.FormatCommand;
import io.slabwise.cli.device.InspectCommand;
import io.slabwise.cli.device.RemoveCommand;
import io.slabwise.cli.lab.LabCommand;
import io.slabwise.cli.options.ArgumentParser;
import io.slabwise.cli.serve.ServeCommand;
import io.slabwise.cli.serve.StopSignal;
import io.slabwise.libssd.linux.TemporaryFolders;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ScopeType;

/** The {@code slabwise} command. */
@Command(
    name = "slabwise",
    description = "A memcached-compatible cache that keeps its values on flash.",
    subcommands = {
      ServeCommand.class,
      FormatCommand.class,
      InspectCommand.class,
      RemoveCommand.class,
      LabCommand.class
    },
    synopsisSubcommandLabel = "COMMAND",
    scope = ScopeType.INHERIT,
    mixinStandardHelpOptions = true,
    versionProvider = Main.VersionProvider.class,
    abbreviateSynopsis = true,
    sortOptions = false,
    usageHelpWidth = 100)
public final class Main {
  static final class VersionProvider implements IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"slabwise " + Main.class.getPackage().getImplementationVersion()};
    }
  }

  private Main() {}

  public static void main(String[] arguments) {
    TemporaryFolders.replaceUnwritableDefault();
    TemporaryFolders.chooseForNativeCode();
    CommandLine command = commandLine();
    try {
      StopSignal.exit(command.execute(arguments));
    } catch (UnsatisfiedLinkError unloadable) {
      StopSignal.exit(ErrorReporter.reportUnloadable(unloadable, command));
    }
  }

  /** The whole program, ready to execute. */
  public static CommandLine commandLine() {
    return ArgumentParser.of(new Main())
        .setParameterExceptionHandler(ErrorReporter::reportMisuse)
        .setExecutionExceptionHandler(ErrorReporter::reportFailure);
  }
}
