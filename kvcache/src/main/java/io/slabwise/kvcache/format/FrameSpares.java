package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The copies in a store's frame by which it outlasts the loss of any one page of 4 KiB. They lie
 * where other frames have padding, so an intact frame is read in the same way with them or without.
 *
 * <pre>
 * 0        88              184
 * | header | spare entries | records... | zeros | spare header | summary |
 * </pre>
 *
 * The spare header is the last 24 bytes of the header under another seed, and never lies on the
 * first page. The spare entries are the summary's last eight, and only their records may share a
 * page with the summary.
 */
public final class FrameSpares {
  public static final int ENTRIES = 8;

  /** The spare entries end here. */
  public static final int HEAD_BYTES = FrameHeader.BYTES + ENTRIES * FrameSummary.ENTRY_BYTES;

  private static final int PAGE_BYTES = DeviceLabel.ALIGNMENT;
  private static final int SPARE_HEADER_BYTES = FrameHeader.BYTES - DeviceLabel.BYTES;

  private FrameSpares() {}

  /** The size of a frame of one record, before it is padded to a write unit. */
  public static int bytesAround(int recordBytes, int granuleBytes) {
    int start = ByteSizes.roundUp(HEAD_BYTES, granuleBytes);
    return frameBytes(start, start + ByteSizes.roundUp(recordBytes, granuleBytes), 1);
  }

  /**
   * The size of a frame, before it is padded to a write unit.
   *
   * @param coveredStart where the first record that has a spare entry starts
   */
  public static int frameBytes(int coveredStart, int recordsEnd, int records) {
    int spareHeaderStart = Math.max(recordsEnd, (coveredStart + PAGE_BYTES - 1) & -PAGE_BYTES);
    return spareHeaderStart + SPARE_HEADER_BYTES + records * FrameSummary.ENTRY_BYTES;
  }

  /** The first of a frame's records that has a spare entry. */
  public static int firstCovered(int records) {
    return Math.max(0, records - ENTRIES);
  }

  /** Adds the spares to a frame that has its summary. {@code seed} is that of its header. */
  public static void write(ByteBuffer frame, Checksum checksum, FrameHeader header, int seed) {
    int bytes = coveredBytes(header);
    frame.put(FrameHeader.BYTES, frame, header.frameBytes() - bytes, bytes);
    header.write(frame, checksum, headerOffset(header), spareSeed(seed));
  }

  /** Searches a window that starts with a frame for that frame's spare header. */
  static @Nullable FrameHeader findHeader(ByteBuffer window, Checksum checksum, int seed) {
    for (int at = 0; at + FrameHeader.BYTES < window.limit(); at += Integer.BYTES) {
      FrameHeader spare = FrameHeader.read(window, checksum, at, spareSeed(seed));
      if (spare != null && headerOffset(spare) == at) {
        return spare;
      }
    }
    return null;
  }

  /** Puts what may be a frame's spare entries at the end of a summary that starts its buffer. */
  static void copyEntries(ByteBuffer frame, FrameHeader header, ByteBuffer summary) {
    int bytes = coveredBytes(header);
    summary.put(header.summaryBytes() - bytes, frame, FrameHeader.BYTES, bytes);
  }

  private static int coveredBytes(FrameHeader header) {
    return Math.min(ENTRIES, header.records()) * FrameSummary.ENTRY_BYTES;
  }

  /** Where the spare header would begin if it had a label. */
  private static int headerOffset(FrameHeader header) {
    return header.frameBytes() - header.summaryBytes() - FrameHeader.BYTES;
  }

  /** It follows from the frame's seed, so no other frame's spare passes for this one's. */
  private static int spareSeed(int seed) {
    return ~seed;
  }
}
