package io.slabwise.server.memcached.command;

import io.slabwise.server.transport.buffer.ByteQueue;
import java.nio.ByteBuffer;

/** Puts replies together. Small pieces gather in an array, and reach the queue in one copy. */
public final class ReplyWriter {
  private static final int GATHER_BYTES = 1024;
  private static final String HEX = "0123456789ABCDEF";

  private final byte[] gathered = new byte[GATHER_BYTES];
  private final ByteBuffer gatheredView = ByteBuffer.wrap(gathered);
  private int gatheredBytes;
  private ByteQueue target;

  public ReplyWriter(ByteQueue target) {
    this.target = target;
  }

  /** Writes the low byte. */
  public ReplyWriter put(int b) {
    makeRoom(1);
    gathered[gatheredBytes++] = (byte) b;
    return this;
  }

  /** Writes at most a key's length of bytes. */
  public ReplyWriter put(byte[] bytes, int length) {
    makeRoom(length);
    System.arraycopy(bytes, 0, gathered, gatheredBytes, length);
    gatheredBytes += length;
    return this;
  }

  /** Writes ASCII text. */
  public ReplyWriter put(String text) {
    for (int i = 0; i < text.length(); i++) {
      put(text.charAt(i));
    }
    return this;
  }

  public ReplyWriter endLine() {
    return put('\r').put('\n');
  }

  /** Writes an unsigned number in decimal. */
  public ReplyWriter number(long number) {
    makeRoom(DecimalCodec.MAX_DIGITS);
    gatheredBytes = DecimalCodec.write(number, gathered, gatheredBytes);
    return this;
  }

  /** Writes a number's low bytes, the most significant first. */
  public ReplyWriter bigEndian(long number, int bytes) {
    makeRoom(bytes);
    for (int shift = 8 * (bytes - 1); shift >= 0; shift -= 8) {
      gathered[gatheredBytes++] = (byte) (number >>> shift);
    }
    return this;
  }

  /** Writes bytes as a URI would hold them. */
  public ReplyWriter percentEncoded(byte[] bytes, int length) {
    for (int i = 0; i < length; i++) {
      byte b = bytes[i];
      if (b > 0 && (Character.isLetterOrDigit(b) || "-._~".indexOf(b) >= 0)) {
        put(b);
      } else {
        put('%').put(HEX.charAt((b >> 4) & 15)).put(HEX.charAt(b & 15));
      }
    }
    return this;
  }

  /** Moves a value's bytes into the reply. */
  public ReplyWriter value(ByteQueue value) {
    flush();
    target.takeAll(value);
    return this;
  }

  /** Starts on a reply, which {@link #flush} must end before another starts. */
  ReplyWriter to(ByteQueue queue) {
    gatheredBytes = 0;
    target = queue;
    return this;
  }

  void flush() {
    target.append(gatheredView, 0, gatheredBytes);
    gatheredBytes = 0;
  }

  private void makeRoom(int bytes) {
    if (gatheredBytes + bytes > GATHER_BYTES) {
      flush();
    }
  }
}
