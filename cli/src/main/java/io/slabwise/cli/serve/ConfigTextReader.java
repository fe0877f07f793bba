package io.slabwise.cli.serve;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** Reads a small file that a person wrote, whichever editor saved it. */
final class ConfigTextReader {
  private static final int MAX_BYTES = 1 << 20;

  /** Byte-order marks, zero-width spaces, and the end-of-file mark of DOS. */
  private static final Pattern INVISIBLE = Pattern.compile("[\\x{FEFF}\\x{200B}\\x1A]");

  /** What is left of bytes that were not text. */
  private static final Pattern UNDECODED = Pattern.compile("[\\x{FFFD}\\x00]");

  private static final Pattern BLANK_OR_COMMENT = Pattern.compile("\\h*+(#.*)?", Pattern.DOTALL);

  /** A line, and its place for an error message. */
  record ConfigFileLine(String origin, String text) {
    /** Returns a part of the line, unless its encoding would have to be guessed. */
    String decoded(String part) {
      if (UNDECODED.matcher(part).find()) {
        throw mistake("is not valid text; save the file as UTF-8");
      }
      return part;
    }

    ConfigException mistake(String causeAndRemedy) {
      return new ConfigException(origin + " " + causeAndRemedy);
    }
  }

  private ConfigTextReader() {}

  /** The lines of an option's file, but for blank ones and those that start with {@code #}. */
  static List<ConfigFileLine> read(String option, Path file) throws IOException {
    List<String> texts = textOf(option, file).lines().toList();
    List<ConfigFileLine> lines = new ArrayList<>();
    for (int i = 0; i < texts.size(); i++) {
      if (!BLANK_OR_COMMENT.matcher(texts.get(i)).matches()) {
        lines.add(new ConfigFileLine("%s line %d".formatted(file, i + 1), texts.get(i)));
      }
    }
    return lines;
  }

  /** Unlike {@link String#strip}, it takes no-break spaces off too. */
  static String trim(String text) {
    return text.replaceAll("^\\h+|(?<!\\h)\\h++$", "");
  }

  private static String textOf(String option, Path file) throws IOException {
    if (Files.isDirectory(file)) {
      throw new ConfigException("%s %s is a folder; name a file".formatted(option, file));
    }
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_BYTES);
      if (in.read() >= 0) {
        throw new ConfigException("%s %s is over 1 MiB; check the path".formatted(option, file));
      }
      return INVISIBLE.matcher(new String(bytes, encodingOf(bytes))).replaceAll("");
    }
  }

  /** UTF-16 shows in its byte-order mark, or in the zero byte of the first, ASCII, character. */
  private static Charset encodingOf(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    if (bytes[0] == 0 || (bytes[0] == (byte) 0xFE && bytes[1] == (byte) 0xFF)) {
      return UTF_16BE;
    }
    return bytes[1] == 0 || (bytes[0] == (byte) 0xFF && bytes[1] == (byte) 0xFE) ? UTF_16LE : UTF_8;
  }
}
