package io.slabwise.server.memcached;

import io.slabwise.server.memcached.command.ReplyWriter;
import java.nio.ByteBuffer;

/**
 * The meta protocol's binary keys. The JDK's codec allocates, and differs from memcached in what it
 * refuses: here the padding is required, and foreign characters are skipped.
 */
final class Base64Key {
  private static final String ALPHABET =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

  private Base64Key() {}

  /** Decodes to the start of the target, and returns how many bytes that gave: 0 if malformed. */
  static int decode(ByteBuffer in, int start, int end, ByteBuffer target) {
    int symbols = 0;
    int padding = 0;
    int group = 0;
    int bytes = 0;
    boolean finished = false;
    for (int at = start; at < end; at++) {
      byte symbol = in.get(at);
      int bits = symbol == '=' ? 0 : ALPHABET.indexOf(symbol & 0xff);
      symbols += bits >= 0 ? 1 : 0;
      if (bits < 0 || finished) {
        continue;
      }
      padding += symbol == '=' ? 1 : 0;
      group = group << 6 | bits;
      if (symbols % 4 == 0) {
        for (int shift = 16; shift >= 8 * padding; shift -= 8) {
          target.put(bytes++, (byte) (group >> shift));
        }
        finished = padding > 0;
      }
    }
    return symbols % 4 == 0 && padding <= 2 ? bytes : 0;
  }

  static ReplyWriter encode(byte[] key, int keyBytes, ReplyWriter out) {
    for (int at = 0; at < keyBytes; at += 3) {
      int bytes = Math.min(3, keyBytes - at);
      int group = 0;
      for (int i = 0; i < 3; i++) {
        group = group << 8 | (i < bytes ? key[at + i] & 0xff : 0);
      }
      for (int i = 0; i < 4; i++) {
        out.put(i <= bytes ? ALPHABET.charAt((group >> (18 - 6 * i)) & 63) : '=');
      }
    }
    return out;
  }
}
