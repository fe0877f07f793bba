package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/**
 * The list of a frame's records, so that recovery and quick cleaning need not read the values.
 *
 * <pre>
 * 0      8
 * | hash | (offset in the frame / 8) * 128 + size class |     for each record, in order
 * </pre>
 */
public record FrameSummary(ByteBuffer buffer, int start) {
  public static final int ENTRY_BYTES = 12;

  /** How many entries in a row, as far as their places show, end here in a buffer of one frame. */
  public static int entriesBefore(ByteBuffer frame, int end) {
    var backwards = new FrameSummary(frame, end);
    int entries = 0;
    for (int next = end; entries < FrameHeader.MAX_RECORDS; entries++) {
      int offset = backwards.offset(-1 - entries);
      int sizeClass = backwards.sizeClass(-1 - entries);
      if (offset < FrameHeader.BYTES
          || offset > Math.min(next, end - (entries + 2) * ENTRY_BYTES) - Long.BYTES
          || !SizeClass.exists(sizeClass)) {
        break;
      }
      next = offset;
    }
    return entries;
  }

  /** Whether its first entry is for a place where a frame's records begin, at some granule. */
  public boolean beginsWithFirstRecord() {
    return IntStream.iterate(Long.BYTES, granule -> granule <= offset(0), granule -> 2 * granule)
        .anyMatch(
            granule ->
                offset(0) == ByteSizes.roundUp(FrameHeader.BYTES, granule)
                    || offset(0) == ByteSizes.roundUp(FrameSpares.HEAD_BYTES, granule));
  }

  public long hash(int record) {
    return buffer.getLong(start + record * ENTRY_BYTES);
  }

  public int offset(int record) {
    return (place(record) >>> SizeClass.BITS) << 3;
  }

  public int sizeClass(int record) {
    return place(record) & ((1 << SizeClass.BITS) - 1);
  }

  public void put(int record, long hash, int offset, int sizeClass) {
    buffer.putLong(start + record * ENTRY_BYTES, hash);
    buffer.putInt(start + record * ENTRY_BYTES + 8, ((offset >> 3) << SizeClass.BITS) | sizeClass);
  }

  private int place(int record) {
    return buffer.getInt(start + record * ENTRY_BYTES + 8);
  }
}
