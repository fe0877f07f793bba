package io.slabwise.kvcache.policy;

/**
 * Records of any size end to end, apart only by how long they are likely to live: new ones, those
 * that have proved themselves or survived a cleaning, and those that expire soon.
 *
 * @param count with fewer than three streams, the later kinds join the first
 */
public record PackedLayout(int count) implements StreamLayout {
  public static final int MAX_COUNT = 3;

  @Override
  public int streamOf(int recordBytes, RecordOrigin origin) {
    int stream =
        switch (origin) {
          case NEW -> 0;
          case PROVEN, MOVED -> 1;
          case SHORT_LIVED -> 2;
        };
    return stream < count ? stream : 0;
  }

  @Override
  public int slotBytes(int recordBytes) {
    return recordBytes;
  }

  @Override
  public boolean isProbation(int stream) {
    return stream != 1;
  }
}
