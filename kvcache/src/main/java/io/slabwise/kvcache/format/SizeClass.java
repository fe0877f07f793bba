package io.slabwise.kvcache.format;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import java.util.Arrays;

/**
 * A record's size in seven bits, rounded up, so that the index can say how much to read. Steps are
 * at most an eighth up to 128 KiB, a quarter up to 2 MiB, and a half beyond. Class 0 is unused.
 */
public final class SizeClass {
  public static final int BITS = 7;

  private static final int[] BYTES = new int[126];
  private static final int SMALL_BYTES = 16 * KIB;
  private static final byte[] SMALL = new byte[SMALL_BYTES / 8 + 1];

  static {
    int bytes = RecordLayout.MIN_BYTES;
    for (int sizeClass = 1; sizeClass < BYTES.length; sizeClass++) {
      BYTES[sizeClass] = bytes;
      int stepsPerDoubling = bytes < 128 * KIB ? 8 : bytes < 2 * MIB ? 4 : 2;
      bytes += bytes < 128 ? 8 : Integer.highestOneBit(bytes) / stepsPerDoubling;
    }
    for (int i = 1; i < SMALL.length; i++) {
      SMALL[i] = (byte) search(i * 8);
    }
  }

  private SizeClass() {}

  public static int of(int recordBytes) {
    return recordBytes <= SMALL_BYTES ? SMALL[(recordBytes + 7) >> 3] : search(recordBytes);
  }

  static boolean exists(int sizeClass) {
    return sizeClass > 0 && sizeClass < BYTES.length;
  }

  public static int bytes(int sizeClass) {
    return BYTES[sizeClass];
  }

  public static int roundUp(int recordBytes) {
    return BYTES[of(recordBytes)];
  }

  private static int search(int recordBytes) {
    int found = Arrays.binarySearch(BYTES, recordBytes);
    return found >= 0 ? found : -found - 1;
  }
}
