package io.slabwise.cli;

import io.slabwise.cli.options.ArgumentParser;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.linux.TemporaryFolders;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.util.regex.Pattern;
import picocli.CommandLine;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;

/** Prints a user's mistake as one line. Only our own bugs get a stack trace. */
final class ErrorReporter {
  private static final Pattern CONTROL_CHARACTERS = Pattern.compile("[\\p{Cc}\\p{Zl}\\p{Zp}]+");

  private ErrorReporter() {}

  static int reportMisuse(ParameterException misuse, String[] arguments) {
    print(misuse.getCommandLine(), ArgumentParser.describe(misuse));
    return ExitCode.USAGE;
  }

  static int reportFailure(Exception failure, CommandLine command, ParseResult parsed)
      throws Exception {
    if (failure instanceof ConfigException || failure instanceof DeviceException) {
      print(command, String.valueOf(failure.getMessage()));
    } else if (failure instanceof IOException io) {
      print(command, cause(io));
    } else if (failure instanceof UncheckedIOException
        && failure.getCause() instanceof IOException io) {
      print(command, cause(io));
    } else if (failure instanceof InvalidPathException path) {
      print(command, path.getInput() + " is no path in this locale; set LC_ALL to a UTF-8 one");
    } else {
      throw failure;
    }
    return ExitCode.SOFTWARE;
  }

  static int reportUnloadable(UnsatisfiedLinkError failure, CommandLine command) {
    print(command, String.valueOf(TemporaryFolders.explain(failure).getMessage()));
    return ExitCode.SOFTWARE;
  }

  private static String cause(IOException failure) {
    if (failure instanceof NoSuchFileException missing) {
      return missing.getFile() + " does not exist; check the path";
    }
    if (failure instanceof AccessDeniedException denied) {
      return "no permission for " + denied.getFile() + "; change its owner or mode, or the path";
    }
    return String.valueOf(failure.getMessage());
  }

  private static void print(CommandLine command, String message) {
    command.getErr().println("slabwise: " + CONTROL_CHARACTERS.matcher(message).replaceAll(" "));
  }
}
