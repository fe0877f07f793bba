package io.slabwise.kvcache.recovery;

import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * Tells what a drive may return where nothing is written from what a program would have put there.
 * Linux promises nothing about a discarded range. Drives give zeros, ones or the old data, and
 * dm-crypt decrypts whichever it gets: to noise, or in CBC mode to one repeated cipher block.
 */
public final class ErasedBytes {
  private static final int SECTOR_BYTES = 512;
  private static final int CIPHER_BLOCK_BYTES = 16;

  /** A sector of noise has 221 different bytes, give or take 5. A header or text has far fewer. */
  private static final int LEAST_VALUES_IN_NOISE = 176;

  private ErasedBytes() {}

  /** Whether each sector is all zeros or all ones, and so holds nothing of anyone's. */
  public static boolean isBlank(ByteBuffer bytes) {
    for (int at = 0; at < bytes.limit(); at += SECTOR_BYTES) {
      long first = bytes.getLong(at);
      if ((first != 0 && first != -1) || !repeats(bytes, at, at + SECTOR_BYTES, Long.BYTES)) {
        return false;
      }
    }
    return true;
  }

  /** Whether each sector is a pattern or noise. Encrypted data passes too. */
  public static boolean mayBeDiscarded(ByteBuffer bytes) {
    for (int at = 0; at < bytes.limit(); at += SECTOR_BYTES) {
      if (!isPattern(bytes, at) && !isNoise(bytes, at)) {
        return false;
      }
    }
    return true;
  }

  /** In CBC mode the first block differs. One that is followed by a filler is a header, though. */
  private static boolean isPattern(ByteBuffer bytes, int sector) {
    int second = sector + CIPHER_BLOCK_BYTES;
    boolean isFiller = bytes.getLong(second) == bytes.getLong(second + Long.BYTES);
    return repeats(bytes, isFiller ? sector : second, sector + SECTOR_BYTES, CIPHER_BLOCK_BYTES);
  }

  private static boolean repeats(ByteBuffer bytes, int from, int end, int periodBytes) {
    for (int at = from + periodBytes; at < end; at += Long.BYTES) {
      if (bytes.getLong(at) != bytes.getLong(at - periodBytes)) {
        return false;
      }
    }
    return true;
  }

  private static boolean isNoise(ByteBuffer bytes, int sector) {
    var seen = new BitSet();
    for (int at = sector; at < sector + SECTOR_BYTES; at++) {
      seen.set(Byte.toUnsignedInt(bytes.get(at)));
    }
    return seen.cardinality() >= LEAST_VALUES_IN_NOISE;
  }
}
