package io.slabwise.server.transport.buffer;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/**
 * The buffer in which a worker parses, with room for the largest request. Its connections use it in
 * turn, so an idle one holds no buffer, and a request that arrives whole is never copied.
 */
public final class ParseBuffer {
  /** The most that is read at once, beyond what an unfinished request is known to need. */
  public static final int MAX_READ_BYTES = 128 << 10;

  /** Room beyond a value for its command, the next read, and a TLS record that ends there. */
  private static final int EXTRA_BYTES = 256 << 10;

  private static final long LOW_BITS = 0x0101010101010101L;
  private static final long HIGH_BITS = 0x8080808080808080L;

  public final Memory memory;
  public final ByteBuffer bytes;

  public ParseBuffer(int maxItemBytes) {
    memory = Memory.allocate(maxItemBytes + EXTRA_BYTES);
    bytes = memory.buffer();
  }

  /** Returns the first position of a byte, or {@code end}. It looks at eight bytes at a time. */
  public int find(char wanted, int start, int end) {
    long pattern = wanted * LOW_BITS;
    for (int at = start; at < end; at += Long.BYTES) {
      long difference = bytes.getLong(at) ^ pattern;
      long zeroBytes = (difference - LOW_BITS) & ~difference & HIGH_BITS;
      if (zeroBytes != 0) {
        return Math.min(end, at + Long.numberOfTrailingZeros(zeroBytes) / Byte.SIZE);
      }
    }
    return end;
  }

  /** A word of up to seven letters as one number, to be compared in one step. */
  public static long pack(String word) {
    long packed = 1;
    for (int i = word.length() - 1; i >= 0; i--) {
      packed = packed << Byte.SIZE | word.charAt(i);
    }
    return packed;
  }

  /** As {@link #pack(String)}, or 0 for a longer word. */
  public long pack(int start, int end) {
    long lengthBit = 1L << (Byte.SIZE * (end - start));
    return end - start < Long.BYTES ? lengthBit | (bytes.getLong(start) & (lengthBit - 1)) : 0;
  }

  public int skipSpaces(int start, int end) {
    int at = start;
    while (at < end && bytes.get(at) == ' ') {
      at++;
    }
    return at;
  }

  /** Where a line's text ends: a carriage return before its newline is optional. */
  public int endOfText(int start, int newline) {
    return newline > start && bytes.get(newline - 1) == '\r' ? newline - 1 : newline;
  }

  public boolean hasLineEndAt(int at) {
    return bytes.get(at) == '\r' && bytes.get(at + 1) == '\n';
  }

  public String text(int start, int end) {
    byte[] copy = new byte[end - start];
    bytes.get(start, copy);
    return new String(copy, ISO_8859_1);
  }
}
