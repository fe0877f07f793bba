package io.slabwise.cli.options;

import java.util.List;
import java.util.Locale;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.TypeConversionException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Sets picocli up alike for every command, and describes a mistake in the arguments. */
public final class ArgumentParser {
  private ArgumentParser() {}

  public static CommandLine of(Object command) {
    return new CommandLine(command)
        .registerConverter(Boolean.class, ArgumentParser::truth)
        .registerConverter(Boolean.TYPE, ArgumentParser::truth)
        .registerConverter(Integer.TYPE, ArgumentParser::wholeNumber)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setOverwrittenOptionsAllowed(true)
        .setExpandAtFiles(false)
        .setUsageHelpLongOptionsMaxWidth(28);
  }

  /** The cause, a semicolon, and the remedy. */
  public static String describe(ParameterException mistake) {
    String message = String.valueOf(mistake.getMessage());
    if (mistake instanceof UnmatchedArgumentException unmatched) {
      List<String> suggestions = unmatched.getSuggestions();
      if (!suggestions.isEmpty()) {
        return "%s; did you mean %s?".formatted(message, String.join(" or ", suggestions));
      }
    }
    if (mistake.getArgSpec() instanceof OptionSpec option
        && option.type().isEnum()
        && mistake.getValue() != null) {
      String choices = String.join(", ", option.completionCandidates()).toLowerCase(Locale.ROOT);
      return "%s cannot be '%s'; choose one of %s"
          .formatted(option.longestName(), mistake.getValue(), choices);
    }
    String command = mistake.getCommandLine().getCommandSpec().qualifiedName();
    return message.contains("; ") ? message : "%s; see '%s --help'".formatted(message, command);
  }

  private static boolean truth(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "true", "yes", "on", "1" -> true;
      case "false", "no", "off", "0" -> false;
      default ->
          throw new TypeConversionException("'%s' is unclear; write yes or no".formatted(text));
    };
  }

  private static int wholeNumber(String text) {
    if (!text.matches("-?\\d{1,9}")) {
      throw new TypeConversionException(
          "'%s' is not a whole number; give up to nine digits".formatted(text));
    }
    return Integer.parseInt(text);
  }
}
