package io.slabwise.kvcache.format;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A frame is what one append writes: this header, records, and a summary of them. The summary ends
 * where the next frame's header begins, so walking a slab's summaries costs one read a frame.
 *
 * <pre>
 * 0       64           68            72        76                80        84         88
 * | label | frameBytes | recordBytes | records | summaryChecksum | partial | checksum | records... | zeros | summary |
 * </pre>
 *
 * A store's frame also has {@link FrameSpares}.
 *
 * @param recordBytes the space that its records take, with their alignment
 * @param partial whether it went out before it was full, so that cleaning can win its padding back
 */
public record FrameHeader(
    int frameBytes, int recordBytes, int records, int summaryChecksum, boolean partial) {
  public static final int BYTES = 88;
  public static final int MAX_RECORDS = 8192;

  /** Only a frame of one record is longer. */
  public static final int MAX_SHARED_BYTES = MIB;

  private static final int CHECKSUM = 84;
  private static final int FIELD_BYTES = CHECKSUM - DeviceLabel.BYTES;

  /** Returns null unless the header that was written with this seed is there, undamaged. */
  public static @Nullable FrameHeader read(ByteBuffer in, Checksum checksum, int at, int seed) {
    // A search tries very many places, and the count rules most out sooner than the checksum.
    if (in.getChar(at + 72) == 0
        || in.getChar(at + 74) != 0
        || in.getInt(at + CHECKSUM) != (checksum.of(at + DeviceLabel.BYTES, FIELD_BYTES) ^ seed)) {
      return null;
    }
    var header =
        new FrameHeader(
            in.getInt(at + 64),
            in.getInt(at + 68),
            in.getInt(at + 72),
            in.getInt(at + 76),
            in.getInt(at + 80) != 0);
    return header.isPlausible() ? header : null;
  }

  /** The seed under which the header here would pass, if it is undamaged. */
  public static int seedOf(ByteBuffer in, Checksum checksum, int at) {
    return in.getInt(at + CHECKSUM) ^ checksum.of(at + DeviceLabel.BYTES, FIELD_BYTES);
  }

  /** The size of a frame of one record, before it is padded to a write unit. */
  public static int bytesAround(int recordBytes, int granuleBytes) {
    return ByteSizes.roundUp(BYTES, granuleBytes)
        + ByteSizes.roundUp(recordBytes, granuleBytes)
        + FrameSummary.ENTRY_BYTES;
  }

  public void write(ByteBuffer to, Checksum checksum, int at, int seed) {
    to.putInt(at + 64, frameBytes);
    to.putInt(at + 68, recordBytes);
    to.putInt(at + 72, records);
    to.putInt(at + 76, summaryChecksum);
    to.putInt(at + 80, partial ? 1 : 0);
    to.putInt(at + CHECKSUM, checksum.of(at + DeviceLabel.BYTES, FIELD_BYTES) ^ seed);
  }

  public int summaryBytes() {
    return records * FrameSummary.ENTRY_BYTES;
  }

  private boolean isPlausible() {
    return records > 0
        && records <= MAX_RECORDS
        && frameBytes > summaryBytes()
        && frameBytes % DeviceLabel.ALIGNMENT == 0;
  }
}
