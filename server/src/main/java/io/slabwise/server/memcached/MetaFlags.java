package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.ReplyOptions;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The key and flags of the meta command in a line. Every command accepts every flag. */
final class MetaFlags {
  private static final int MAX_WORDS = 20;

  /** The longest opaque token, with the letter O before it. */
  private static final int MAX_OPAQUE_BYTES = 32;

  private static final char FIRST_LETTER = 'A';
  private static final char LAST_LETTER = 'z';
  private static final String BAD_TOKEN = "CLIENT_ERROR bad token in command line format";

  private final TokenizedLine line;
  private final ByteBuffer in;
  private final ByteBuffer decodedKey = ByteBuffer.allocate(Request.MAX_KEY_BYTES);
  private int decodedKeyBytes;

  /** A bit for each flag that is present. The two arrays give a flag's word and its number. */
  private long present;

  private final int[] words = new int[LAST_LETTER + 1];
  private final long[] numbers = new long[LAST_LETTER + 1];
  private int firstWord;
  private @Nullable String error;

  MetaFlags(TokenizedLine line) {
    this.line = line;
    this.in = line.input.bytes;
  }

  /** Whether the words from this one on could be flags at all. */
  boolean looksLikeFlags(int first) {
    for (int word = first; word < line.words(); word++) {
      char c = letter(word);
      if ((c < FIRST_LETTER || c > LAST_LETTER) && (c < '0' || c > '9')) {
        return false;
      }
    }
    return true;
  }

  /** Reads the flags from this word on, and returns the error to reply with, or null. */
  @Nullable String read(int first) {
    if (!line.hasValidKey()) {
      return LineParser.BAD_FORMAT;
    }
    if (line.words() > MAX_WORDS) {
      return "CLIENT_ERROR options flags are too long";
    }
    firstWord = first;
    present = 0;
    error = null;
    for (int word = first; word < line.words(); word++) {
      char flag = letter(word);
      if (flag < FIRST_LETTER || !readFlag(flag, word)) {
        return "CLIENT_ERROR invalid flag";
      }
      if (has(flag)) {
        return "CLIENT_ERROR duplicate flag";
      }
      present |= 1L << (flag - FIRST_LETTER);
      words[flag] = word;
      numbers[flag] = line.number();
    }
    return error;
  }

  boolean has(char flag) {
    return (present & 1L << (flag - FIRST_LETTER)) != 0;
  }

  long number(char flag, long otherwise) {
    return has(flag) ? numbers[flag] : otherwise;
  }

  /** Whether both are present, in this order. memcached applies flags as it meets them. */
  boolean inOrder(char first, char second) {
    return has(first) && has(second) && words[first] < words[second];
  }

  /** The argument of the M flag. */
  char mode(char otherwise) {
    return has('M') ? (char) in.get(line.start(words['M']) + 1) : otherwise;
  }

  boolean hasLongOpaque() {
    return has('O') && line.bytes(words['O']) > MAX_OPAQUE_BYTES;
  }

  /** Gives a command its key, and what its reply must show. */
  void copyTo(KeyCommand command) {
    if (has('b')) {
      command.setKey(decodedKey, 0, decodedKeyBytes);
    } else {
      line.copyKeyTo(command);
    }
    ReplyOptions options = command.options;
    options.quiet = has('q');
    options.base64 = has('b');
    options.withValue = has('v');
    int bytes = 0;
    for (int word = firstWord; word < line.words(); word++) {
      if (letter(word) != 'O') {
        options.metaFlags[bytes++] = (byte) letter(word);
      } else if (!hasLongOpaque()) {
        in.get(line.start(word), options.metaFlags, bytes, line.bytes(word));
        bytes += line.bytes(word);
        options.metaFlags[bytes++] = ' ';
      }
    }
    options.metaFlagsBytes = bytes;
  }

  /** Returns whether there is such a flag. */
  private boolean readFlag(char flag, int word) {
    switch (flag) {
      case 'b' -> {
        decodedKeyBytes = Base64Key.decode(in, line.start(1), line.end(1), decodedKey);
        require(decodedKeyBytes > 0, "CLIENT_ERROR error decoding key");
      }
      case 'N', 'R', 'T' -> require(line.readInt(word, 1), BAD_TOKEN);
      case 'C', 'E' -> require(line.readUnsignedLong(word, 1), BAD_TOKEN);
      case 'D' ->
          require(line.readUnsignedLong(word, 1), "CLIENT_ERROR invalid numeric delta value");
      case 'J' ->
          require(line.readUnsignedLong(word, 1), "CLIENT_ERROR invalid numeric initial value");
      case 'F' ->
          require(line.readUnsignedInt(word, 1), error == null ? LineParser.BAD_FORMAT : error);
      default -> {
        return "cfhklqstuvxILMOP".indexOf(flag) >= 0;
      }
    }
    return true;
  }

  private void require(boolean valid, String otherwise) {
    if (!valid) {
      error = otherwise;
    }
  }

  private char letter(int word) {
    return (char) (in.get(line.start(word)) & 0xff);
  }
}
