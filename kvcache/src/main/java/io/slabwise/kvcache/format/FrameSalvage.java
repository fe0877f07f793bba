package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * Rebuilds a frame's header and summary from its records. A record's checksum passes only at its
 * own offset, so trying every offset finds exactly the undamaged ones.
 */
public final class FrameSalvage {
  private final FrameSummary summary =
      new FrameSummary(
          ByteBuffer.allocate(FrameHeader.MAX_RECORDS * FrameSummary.ENTRY_BYTES)
              .order(ByteOrder.LITTLE_ENDIAN),
          0);
  private final FrameHeader header;
  private final boolean whole;

  /** {@code window} starts with the frame, which lies at {@code frameOffset} in its slab. */
  public FrameSalvage(ByteBuffer window, long slabSeed, long frameOffset, KeyHash hash) {
    var checksum = new Checksum(window);
    @Nullable FrameHeader stored =
        FrameHeader.read(window, checksum, 0, Checksum.seed(slabSeed, frameOffset));
    int frameBytes =
        stored != null && stored.frameBytes() <= window.limit()
            ? stored.frameBytes()
            : nextHeader(window, checksum, slabSeed, frameOffset);
    byte[] key = new byte[RecordLayout.MAX_KEY_BYTES];
    int records = 0;
    int recordBytes = 0;
    for (int at = FrameHeader.BYTES; at < frameBytes && records < FrameHeader.MAX_RECORDS; ) {
      int step = Long.BYTES;
      if (RecordLayout.isIntact(
          window, checksum, at, frameBytes, Checksum.seed(slabSeed, frameOffset + at))) {
        int bytes = RecordLayout.bytes(window, at);
        summary.put(
            records++,
            hash.of(key, RecordLayout.copyKey(window, at, key)),
            at,
            SizeClass.of(bytes));
        step = ByteSizes.roundUp(bytes, Long.BYTES);
        recordBytes += step;
      }
      at += step;
    }
    header = new FrameHeader(frameBytes, recordBytes, records, 0, true);
    int summaryBytes = header.summaryBytes();
    int rebuilt = new Checksum(summary.buffer()).of(0, summaryBytes);
    whole =
        stored != null
            ? (rebuilt ^ Checksum.seed(slabSeed, frameOffset)) == stored.summaryChecksum()
            : records > 0
                && startsFrame(window)
                && rebuilt == checksum.of(frameBytes - summaryBytes, summaryBytes);
  }

  public FrameHeader header() {
    return header;
  }

  public FrameSummary summary() {
    return summary;
  }

  /** Whether what is left of the old header or summary confirms that no record is missing. */
  public boolean isWhole() {
    return whole;
  }

  /** Whether nothing but padding lies between the header and the first record found. */
  private boolean startsFrame(ByteBuffer window) {
    for (int at = FrameHeader.BYTES; at < summary.offset(0); at += Long.BYTES) {
      if (window.getLong(at) != 0) {
        return false;
      }
    }
    return summary.offset(0) <= DeviceLabel.ALIGNMENT;
  }

  private static int nextHeader(
      ByteBuffer window, Checksum checksum, long slabSeed, long frameOffset) {
    int at = DeviceLabel.ALIGNMENT;
    while (at < window.limit()
        && FrameHeader.read(window, checksum, at, Checksum.seed(slabSeed, frameOffset + at))
            == null) {
      at += DeviceLabel.ALIGNMENT;
    }
    return at;
  }
}
