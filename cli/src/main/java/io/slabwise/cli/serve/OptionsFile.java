package io.slabwise.cli.serve;

import io.slabwise.cli.serve.ConfigTextReader.ConfigFileLine;
import io.slabwise.cli.serve.OptionSourceMerger.OptionWithOrigin;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a file with one option a line, as {@code memory = 4G} or, like Debian's memcached.conf, as
 * {@code -m 4096}. A {@code #} at the start of a word begins a comment.
 */
final class OptionsFile {
  private static final Pattern OPTION =
      Pattern.compile("(?<name>-{0,2}[a-zA-Z][\\w-]*+)\\h*[=:]?\\h*(?<value>.*)");
  private static final Pattern QUOTED = Pattern.compile("[\"'“‘](.*?)[\"'”’](\\h+#.*)?");
  private static final Pattern COMMENT = Pattern.compile("(^|\\h)#.*");
  private static final Pattern SECOND_OPTION = Pattern.compile("(^|\\h)--?[a-zA-Z]");

  private OptionsFile() {}

  static List<OptionWithOrigin> read(Path file) throws IOException {
    return ConfigTextReader.read("--config", file).stream()
        .map(line -> new OptionWithOrigin(line.origin(), arguments(line)))
        .toList();
  }

  private static List<String> arguments(ConfigFileLine line) {
    Matcher option = OPTION.matcher(ConfigTextReader.trim(line.text()));
    if (!option.matches()) {
      throw line.mistake("is not an option; write it like 'memory = 4G', or start it with #");
    }
    String name = option.group("name");
    String value = line.decoded(value(option.group("value"), line));
    if (name.startsWith("-") && !name.startsWith("--")) {
      return value.isEmpty() ? List.of(name) : List.of(name, value);
    }
    String longName = OptionSourceMerger.longName(name.replaceFirst("^--", ""));
    return List.of(value.isEmpty() ? longName : longName + "=" + value);
  }

  private static String value(String text, ConfigFileLine line) {
    Matcher quoted = QUOTED.matcher(text);
    if (quoted.matches()) {
      return quoted.group(1);
    }
    String bare = ConfigTextReader.trim(COMMENT.matcher(text).replaceFirst(""));
    if (SECOND_OPTION.matcher(bare).find()) {
      throw line.mistake("has several options; put each on a line of its own");
    }
    return bare;
  }
}
