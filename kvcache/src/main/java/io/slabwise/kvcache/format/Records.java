package io.slabwise.kvcache.format;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.Request;
import java.nio.ByteBuffer;

/**
 * One version of an item, the same in DRAM and on flash.
 *
 * <pre>
 * 0          4            8     16       20      24         25      26
 * | checksum | valueBytes | cas | expiry | flags | keyBytes | marks | key | value |
 * </pre>
 *
 * The checksum covers all that follows it, and is filled in on the way to flash. Marks take the low
 * four bits of their byte, and the {@link Codec} the high four. In DRAM a value is always plain.
 */
public final class Records {
  public static final int HEADER_BYTES = 26;

  /** No two records start closer together than this. */
  public static final int MIN_BYTES = 32;

  private static final int VALUE_BYTES = 4;
  private static final int CAS = 8;
  private static final int EXPIRY = 16;
  private static final int FLAGS = 20;
  private static final int KEY_BYTES = 24;
  private static final int MARKS = 25;

  private Records() {}

  public static int bytesFor(int keyBytes, int valueBytes) {
    return HEADER_BYTES + keyBytes + valueBytes;
  }

  public static void write(ByteBuffer to, int at, Request request, ItemDraft draft, long cas) {
    to.putInt(at + VALUE_BYTES, draft.valueBytes());
    to.putLong(at + CAS, cas);
    to.putInt(at + EXPIRY, (int) draft.expirySeconds);
    to.putInt(at + FLAGS, draft.flags);
    to.put(at + KEY_BYTES, (byte) request.keyBytes);
    to.put(at + MARKS, (byte) (draft.marks & 0xF));
    to.put(at + HEADER_BYTES, request.key, 0, request.keyBytes);
    draft.tail.copyTo(to, draft.head.copyTo(to, at + HEADER_BYTES + request.keyBytes));
  }

  public static int bytes(ByteBuffer in, int at) {
    return bytesFor(keyBytes(in, at), valueBytes(in, at));
  }

  public static int keyBytes(ByteBuffer in, int at) {
    return Byte.toUnsignedInt(in.get(at + KEY_BYTES));
  }

  public static int valueStart(ByteBuffer in, int at) {
    return at + HEADER_BYTES + keyBytes(in, at);
  }

  public static int valueBytes(ByteBuffer in, int at) {
    return in.getInt(at + VALUE_BYTES);
  }

  public static long cas(ByteBuffer in, int at) {
    return in.getLong(at + CAS);
  }

  public static long expirySeconds(ByteBuffer in, int at) {
    return Integer.toUnsignedLong(in.getInt(at + EXPIRY));
  }

  public static int flags(ByteBuffer in, int at) {
    return in.getInt(at + FLAGS);
  }

  public static int marks(ByteBuffer in, int at) {
    return in.get(at + MARKS) & 0xF;
  }

  public static int codec(ByteBuffer in, int at) {
    return (in.get(at + MARKS) >> 4) & 0xF;
  }

  /** Copies all but the value to the start of a buffer that has the value in another encoding. */
  public static void recode(ByteBuffer in, int at, ByteBuffer to, int codec, int valueBytes) {
    to.put(0, in, at, HEADER_BYTES + keyBytes(in, at));
    to.putInt(VALUE_BYTES, valueBytes);
    to.put(MARKS, (byte) ((codec << 4) | marks(in, at)));
  }

  /** Copies the key, and returns its length. */
  public static int copyKey(ByteBuffer in, int at, byte[] key) {
    int keyBytes = keyBytes(in, at);
    in.get(at + HEADER_BYTES, key, 0, keyBytes);
    return keyBytes;
  }

  /** The checksum before any seed is mixed in. */
  public static int checksum(Checksum checksum, int at, int recordBytes) {
    return checksum.of(at + Integer.BYTES, recordBytes - Integer.BYTES);
  }

  /** Whether bytes from flash, which may be anything, are a whole record that ends by the limit. */
  public static boolean isIntact(ByteBuffer in, Checksum checksum, int at, int limit, int seed) {
    if (limit - at <= HEADER_BYTES) {
      return false;
    }
    int keyBytes = keyBytes(in, at);
    int valueBytes = valueBytes(in, at);
    return keyBytes > 0
        && keyBytes <= Request.MAX_KEY_BYTES
        && valueBytes >= 0
        && valueBytes <= limit - at - HEADER_BYTES - keyBytes
        && (in.getInt(at) ^ seed) == checksum(checksum, at, bytesFor(keyBytes, valueBytes));
  }
}
