package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.ByteSizes;
import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The layout of DIDACache and Fatcache: slots that grow by a factor of 1.25, and a stream for each
 * size. When there are too few streams, neighbouring sizes share one.
 */
public final class SizeClassLayout implements StreamLayout {
  private static final int SMALLEST_SLOT_BYTES = 64;
  private static final double GROWTH = 1.25;

  private final int[] slotBytes;
  private final int count;

  public SizeClassLayout(int maxRecordBytes, int maxStreams) {
    IntStream smaller =
        IntStream.iterate(
            SMALLEST_SLOT_BYTES,
            bytes -> bytes < maxRecordBytes,
            bytes -> ByteSizes.roundUp((int) (bytes * GROWTH), Long.BYTES));
    slotBytes = IntStream.concat(smaller, IntStream.of(maxRecordBytes)).toArray();
    count = Math.min(slotBytes.length, maxStreams);
  }

  @Override
  public int count() {
    return count;
  }

  @Override
  public int streamOf(int recordBytes, int rank) {
    return classOf(recordBytes) * count / slotBytes.length;
  }

  @Override
  public int slotBytes(int recordBytes) {
    return slotBytes[classOf(recordBytes)];
  }

  @Override
  public boolean isProbation(int stream) {
    return false;
  }

  private int classOf(int recordBytes) {
    int found = Arrays.binarySearch(slotBytes, recordBytes);
    return found >= 0 ? found : Math.min(-found - 1, slotBytes.length - 1);
  }
}
