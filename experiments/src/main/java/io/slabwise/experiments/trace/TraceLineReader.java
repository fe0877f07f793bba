package io.slabwise.experiments.trace;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.Charset;
import java.util.HexFormat;
import org.apache.commons.io.input.ReaderInputStream;
import org.jspecify.annotations.Nullable;

/**
 * The lines of a text trace, whatever ends them. UTF-16 and UTF-32 are recognised; other text is
 * UTF-8 where it can be, and otherwise Latin-1, which keeps different keys different.
 */
final class TraceLineReader {
  static final int MAX_LINE_BYTES = 1 << 16;

  private final TraceFile file;
  private final InputStream in;
  private final byte[] chunk = new byte[1 << 13];
  private final byte[] line = new byte[MAX_LINE_BYTES];
  private int chunkAt;
  private int chunkEnd;
  private boolean afterReturn;
  private boolean ended;
  private long number;

  TraceLineReader(TraceFile file) {
    this.file = file;
    try {
      this.in = asUtf8(file.bytes());
    } catch (IOException e) {
      throw file.unreadable("line 1", e);
    }
  }

  /** The next line, or null after the last. */
  @Nullable String next() {
    if (ended) {
      return null;
    }
    number++;
    int length = 0;
    for (int next = read(); next >= 0; next = read()) {
      boolean secondHalfOfCrLf = afterReturn && next == '\n';
      afterReturn = next == '\r';
      if (secondHalfOfCrLf) {
        continue;
      } else if (next == '\n' || next == '\r') {
        return decode(length);
      } else if (next == 0) {
        throw error("this is binary data, not text; name its --format");
      } else if (length == MAX_LINE_BYTES) {
        throw error("it is longer than 64 KiB; check the --format");
      }
      line[length++] = (byte) next;
    }
    ended = true;
    return length == 0 ? null : decode(length);
  }

  long number() {
    return number;
  }

  /** Whether the file ended without ending the last line. */
  boolean ended() {
    return ended;
  }

  ConfigException error(String causeAndRemedy) {
    return file.error("line " + number + ": " + causeAndRemedy);
  }

  /** Drops spaces of any kind at both ends. */
  static String trim(String text) {
    return text.replace('\u00a0', ' ').strip();
  }

  private int read() {
    if (chunkAt == chunkEnd) {
      try {
        chunkEnd = Math.max(0, in.read(chunk));
        chunkAt = 0;
      } catch (IOException e) {
        throw file.unreadable("line " + number, e);
      }
    }
    return chunkAt == chunkEnd ? -1 : chunk[chunkAt++] & 0xff;
  }

  private String decode(int length) {
    String text = new String(line, 0, length, UTF_8);
    if (text.indexOf('\ufffd') >= 0) {
      text = new String(line, 0, length, ISO_8859_1);
    }
    // Files that were joined have a byte-order mark wherever one of them began.
    text = text.startsWith("\ufeff") ? text.substring(1) : text;
    return ended && text.equals("\u001a") ? "" : text;
  }

  private static InputStream asUtf8(InputStream in) throws IOException {
    in.mark(4);
    String start = HexFormat.of().formatHex(in.readNBytes(4));
    in.reset();
    String encoding;
    if (start.equals("fffe0000") || start.equals("0000feff")) {
      encoding = "UTF-32";
    } else if (start.matches("fffe.*|([^0].|0[9ad])00([^0].|0[9ad])00")) {
      encoding = "UTF-16LE";
    } else if (start.matches("feff.*|00([^0].|0[9ad])00([^0].|0[9ad])")) {
      encoding = "UTF-16BE";
    } else {
      return in;
    }
    var text = new InputStreamReader(in, Charset.forName(encoding).newDecoder());
    return ReaderInputStream.builder().setReader(text).setCharset(UTF_8).get();
  }
}
