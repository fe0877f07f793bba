package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;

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
