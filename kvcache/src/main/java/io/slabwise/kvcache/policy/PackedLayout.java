package io.slabwise.kvcache.policy;

/**
 * Records of any size end to end, apart only by how long they are likely to stay: a stream for each
 * rank, and the last for those that expire soon.
 *
 * @param count with fewer streams than ranks, the higher ranks share one; with fewer than three, so
 *     do the first and those that expire soon
 */
public record PackedLayout(int count) implements StreamLayout {
  /** Two ranks, and those that expire soon. */
  public static final int USUAL_COUNT = 3;

  public static final int MAX_COUNT = MAX_RANK + 2;

  @Override
  public int streamOf(int recordBytes, int rank) {
    if (count < USUAL_COUNT) {
      return rank == SHORT_LIVED ? 0 : Math.min(rank, count - 1);
    }
    return rank == SHORT_LIVED ? count - 1 : Math.min(rank, count - 2);
  }

  @Override
  public int slotBytes(int recordBytes) {
    return recordBytes;
  }

  @Override
  public int placeByLifetime(int stream) {
    return count < USUAL_COUNT ? stream : (stream + 1) % count;
  }

  @Override
  public boolean isProbation(int stream) {
    return stream == 0 || stream == streamOf(0, SHORT_LIVED);
  }
}
