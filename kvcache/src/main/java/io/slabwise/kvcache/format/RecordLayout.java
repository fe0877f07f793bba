package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.time.InstantSource;

/**
 * One version of an item, the same in DRAM and on flash.
 *
 * <pre>
 * 0          4            8     16       20      24         25      26
 * | checksum | valueBytes | cas | expiry | flags | keyBytes | marks | key | value |
 * </pre>
 *
 * The checksum covers all that follows it, and is filled in on the way to flash. Marks take the low
 * four bits of their byte, and the codec the high four. In DRAM a value is always plain.
 */
public final class RecordLayout {
  public static final int HEADER_BYTES = 26;
  public static final int MAX_KEY_BYTES = 250;

  /** No two records start closer together than this. */
  public static final int MIN_BYTES = 32;

  // Codecs. The zstd frames have no magic number, size, checksum or dictionary id: on a small value
  // those would cost a tenth of what is left.
  public static final int PLAIN = 0;
  public static final int ZSTD = 1;
  public static final int ZSTD_WITH_DICTIONARY = 2;

  private static final int VALUE_BYTES = 4;
  private static final int CAS = 8;
  private static final int EXPIRY = 16;
  private static final int FLAGS = 20;
  private static final int KEY_BYTES = 24;
  private static final int MARKS = 25;

  private RecordLayout() {}

  public static int bytesFor(int keyBytes, int valueBytes) {
    return HEADER_BYTES + keyBytes + valueBytes;
  }

  /** Writes the key and both lengths, and returns where the value goes. */
  public static int putKey(ByteBuffer to, int at, byte[] key, int keyBytes, int valueBytes) {
    to.putInt(at + VALUE_BYTES, valueBytes);
    to.put(at + KEY_BYTES, (byte) keyBytes);
    to.put(at + HEADER_BYTES, key, 0, keyBytes);
    return at + HEADER_BYTES + keyBytes;
  }

  public static void putAttributes(
      ByteBuffer to, int at, long cas, long expirySeconds, int flags, int marks) {
    to.putLong(at + CAS, cas);
    putExpiry(to, at, expirySeconds);
    to.putInt(at + FLAGS, flags);
    to.put(at + MARKS, (byte) (marks & 0xF));
  }

  public static void putExpiry(ByteBuffer to, int at, long expirySeconds) {
    to.putInt(at + EXPIRY, (int) expirySeconds);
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

  /** Whether a Unix time, which is 0 for never, has come. */
  public static boolean isPast(long seconds, InstantSource clock) {
    return seconds != 0 && seconds <= clock.millis() / 1000;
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

  /** Copies all but the value to a place that has the value in another encoding. */
  public static void recode(
      ByteBuffer in, int at, ByteBuffer to, int toAt, int codec, int valueBytes) {
    to.put(toAt, in, at, HEADER_BYTES + keyBytes(in, at));
    to.putInt(toAt + VALUE_BYTES, valueBytes);
    to.put(toAt + MARKS, (byte) ((codec << 4) | marks(in, at)));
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
        && keyBytes <= MAX_KEY_BYTES
        && valueBytes >= 0
        && valueBytes <= limit - at - HEADER_BYTES - keyBytes
        && (in.getInt(at) ^ seed) == checksum(checksum, at, bytesFor(keyBytes, valueBytes));
  }
}
