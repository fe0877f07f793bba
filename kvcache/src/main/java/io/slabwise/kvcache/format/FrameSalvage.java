package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * Makes up for a frame's damaged header or summary, from its {@link FrameSpares} if it has any, and
 * from its records. A record's checksum passes only at its own offset, so trying every offset finds
 * exactly the undamaged ones.
 */
public final class FrameSalvage {
  private final FrameSummary summary =
      new FrameSummary(
          ByteBuffer.allocate(FrameHeader.MAX_RECORDS * FrameSummary.ENTRY_BYTES)
              .order(ByteOrder.LITTLE_ENDIAN),
          0);
  private final FrameHeader header;
  private final boolean whole;

  /**
   * {@code window} starts with the frame, which lies at {@code frameOffset} in its slab. Records
   * are sought up to {@code lastStart}.
   */
  public FrameSalvage(
      ByteBuffer window, long slabSeed, long frameOffset, int lastStart, KeyHash hash) {
    var checksum = new Checksum(window);
    int seed = Checksum.seed(slabSeed, frameOffset);
    @Nullable FrameHeader stored = FrameHeader.read(window, checksum, 0, seed);
    if (stored == null) {
      stored = FrameSpares.findHeader(window, checksum, seed);
    }
    int frameBytes =
        stored != null && stored.frameBytes() <= window.limit()
            ? stored.frameBytes()
            : nextHeader(window, checksum, slabSeed, frameOffset);
    byte[] key = new byte[RecordLayout.MAX_KEY_BYTES];
    int records = 0;
    int recordBytes = 0;
    for (int at = FrameHeader.BYTES;
        at < frameBytes && at <= lastStart && records < FrameHeader.MAX_RECORDS; ) {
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
    if (stored != null && completeSummary(window, stored, seed)) {
      header = stored;
      whole = true;
      return;
    }
    header = new FrameHeader(frameBytes, recordBytes, records, 0, true);
    int summaryBytes = header.summaryBytes();
    int rebuilt = new Checksum(summary.buffer()).of(0, summaryBytes);
    whole =
        stored != null
            ? (rebuilt ^ seed) == stored.summaryChecksum()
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

  /**
   * Tries the frame's own summary, and then the rebuilt one with the spare entries. Keeps the first
   * that the header confirms, and returns whether there was one.
   */
  private boolean completeSummary(ByteBuffer window, FrameHeader stored, int seed) {
    int bytes = stored.summaryBytes();
    if (stored.frameBytes() <= window.limit()
        && takeIfRight(window.slice(stored.frameBytes() - bytes, bytes), stored, seed)) {
      return true;
    }
    ByteBuffer completed = ByteBuffer.allocate(bytes).put(0, summary.buffer(), 0, bytes);
    FrameSpares.copyEntries(window, stored, completed);
    return takeIfRight(completed, stored, seed);
  }

  private boolean takeIfRight(ByteBuffer entries, FrameHeader stored, int seed) {
    boolean isRight =
        (new Checksum(entries).of(0, entries.limit()) ^ seed) == stored.summaryChecksum();
    if (isRight) {
      summary.buffer().put(0, entries, 0, entries.limit());
    }
    return isRight;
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
