package io.slabwise.cli.serve;

import io.slabwise.cli.options.ArgumentParser;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;

/**
 * Joins the options of the command line, the environment and the options file. An option takes its
 * values from the first of these that has it; only {@code -o} gathers from all three.
 */
final class OptionSourceMerger {
  private static final Logger LOG = LoggerFactory.getLogger(OptionSourceMerger.class);
  private static final String PREFIX = "SLABWISE_";

  /** The launcher's variable, and those that Kubernetes sets for a service named slabwise. */
  private static final Pattern NOT_OPTIONS =
      Pattern.compile(PREFIX + "(JAVA_OPTS=|SERVICE_|PORT_\\d|PORT=tcp://)");

  /** One option from a line or a variable, and that place's name for an error message. */
  record OptionWithOrigin(String origin, List<String> arguments) {}

  private final CommandLine checker = parserOf(new ServeOptions());
  private final List<String> arguments;

  private OptionSourceMerger(List<String> commandLine) {
    arguments = new ArrayList<>(commandLine);
  }

  static ServeOptions read(List<String> commandLine, Map<String, String> environment)
      throws IOException {
    var sources = new OptionSourceMerger(commandLine);
    sources.addBeneath(sources.entriesOf(environment));
    ServeOptions options = sources.toOptions();
    if (options.configFile == null) {
      return options;
    }
    List<OptionWithOrigin> entries = OptionsFile.read(options.configFile);
    if (entries.isEmpty()) {
      LOG.warn("--config {} has no options in it", options.configFile);
    }
    sources.addBeneath(entries);
    return sources.toOptions();
  }

  /** The option that a name in a file or in the environment stands for. */
  static String longName(String name) {
    return "--" + name.toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private List<OptionWithOrigin> entriesOf(Map<String, String> environment) {
    List<OptionWithOrigin> entries = new ArrayList<>();
    for (var variable : new TreeMap<>(environment).entrySet()) {
      String name = variable.getKey();
      String value = variable.getValue().strip();
      if (!name.startsWith(PREFIX)
          || value.isEmpty()
          || NOT_OPTIONS.matcher(name + "=" + value).lookingAt()) {
        continue;
      }
      String option = longName(name.substring(PREFIX.length()));
      if (checker.getCommandSpec().findOption(option) == null) {
        LOG.warn("Ignoring the variable {}, which names no option", name);
      } else {
        entries.add(new OptionWithOrigin(name, List.of(option + "=" + value)));
      }
    }
    return entries;
  }

  private void addBeneath(List<OptionWithOrigin> entries) {
    Set<OptionSpec> settled = new HashSet<>(parse(checker, arguments).matchedOptions());
    settled.remove(checker.getCommandSpec().findOption("-o"));
    List<String> added = new ArrayList<>();
    for (OptionWithOrigin entry : entries) {
      if (!settled.containsAll(optionsIn(entry))) {
        added.addAll(entry.arguments());
      }
    }
    arguments.addAll(0, added);
  }

  private List<OptionSpec> optionsIn(OptionWithOrigin entry) {
    try {
      return parse(checker, entry.arguments()).matchedOptions();
    } catch (ParameterException mistake) {
      throw new ConfigException(entry.origin() + ": " + ArgumentParser.describe(mistake));
    }
  }

  private ServeOptions toOptions() {
    var options = new ServeOptions();
    parse(parserOf(options), arguments);
    return options;
  }

  private static CommandLine parserOf(ServeOptions options) {
    return ArgumentParser.of(options).setCommandName("slabwise serve");
  }

  private static ParseResult parse(CommandLine parser, List<String> arguments) {
    return parser.parseArgs(arguments.toArray(String[]::new));
  }
}
