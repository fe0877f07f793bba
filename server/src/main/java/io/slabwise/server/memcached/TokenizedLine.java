package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.server.memcached.command.DecimalCodec;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.transport.buffer.ParseBuffer;

/** A command line split into words, in place. Reading a number sets {@link #number}. */
final class TokenizedLine {
  /** As in memcached, words beyond these are ignored. */
  private static final int MAX_WORDS = 23;

  private static final int MAX_INT_CHARS = 11;
  private static final int MAX_LONG_CHARS = 22;
  private static final long NOREPLY = ParseBuffer.pack("noreply");

  /** The buffer that its positions refer to. */
  final ParseBuffer input;

  private final int[] starts = new int[MAX_WORDS];
  private final int[] ends = new int[MAX_WORDS];
  private final DecimalCodec decimal = new DecimalCodec();
  private int words;
  private long number;

  TokenizedLine(ParseBuffer input) {
    this.input = input;
  }

  void split(int start, int end) {
    int count = 0;
    for (int at = input.skipSpaces(start, end); at < end && count < MAX_WORDS; count++) {
      starts[count] = at;
      ends[count] = input.find(' ', at, end);
      at = input.skipSpaces(ends[count] + 1, end);
    }
    words = count;
  }

  int words() {
    return words;
  }

  int start(int word) {
    return starts[word];
  }

  int end(int word) {
    return ends[word];
  }

  int bytes(int word) {
    return ends[word] - starts[word];
  }

  /** The word, or the empty string if the line has too few. */
  String text(int word) {
    return word < words ? input.text(starts[word], ends[word]) : "";
  }

  boolean endsWithNoreply() {
    return words > 0 && input.pack(starts[words - 1], ends[words - 1]) == NOREPLY;
  }

  /** Whether the second word is short enough for a key. */
  boolean hasValidKey() {
    return bytes(1) <= Request.MAX_KEY_BYTES;
  }

  void copyKeyTo(KeyCommand command) {
    command.setKey(input.bytes, starts[1], bytes(1));
  }

  long number() {
    return number;
  }

  /** Reads the size of a value, which has to leave room for its line end in an int. */
  boolean readSize(int word) {
    return readInt(word, 0) && number >= 0 && number <= Integer.MAX_VALUE - 2;
  }

  /** Reads a signed 32-bit number from a word, after its first {@code skip} characters. */
  boolean readInt(int word, int skip) {
    if (word >= words || bytes(word) == skip || bytes(word) - skip > MAX_INT_CHARS) {
      return false;
    }
    boolean negative = input.bytes.get(starts[word] + skip) == '-';
    if (negative && bytes(word) == skip + 1) {
      number = 0;
      return true;
    }
    boolean valid = readUnsignedLong(word, negative ? skip + 1 : skip);
    number = negative ? -number : number;
    return valid && number == (int) number;
  }

  boolean readUnsignedInt(int word, int skip) {
    return readUnsignedLong(word, skip)
        && bytes(word) - skip <= MAX_INT_CHARS
        && number >>> Integer.SIZE == 0;
  }

  boolean readUnsignedLong(int word, int skip) {
    boolean valid =
        word < words
            && bytes(word) - skip <= MAX_LONG_CHARS
            && decimal.readDigits(input.bytes, starts[word] + skip, ends[word]);
    number = decimal.value();
    return valid;
  }

  /** Reads a number as memcached reads a storage command's flags and time: cut to 32 bits. */
  boolean readLoosely(int word, boolean signed) {
    boolean valid = decimal.readLoosely(input.bytes, starts[word], ends[word], signed);
    number = (int) decimal.value();
    return valid;
  }
}
