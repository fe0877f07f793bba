package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Makes up for a frame's damaged header or summary, from its {@link FrameSpares} if it has any, and
 * from its records. A record's checksum passes only at its own offset, so trying every offset finds
 * exactly the undamaged ones.
 */
public final class FrameSalvage {
  /** A stretch of a slab that may hold records which no summary lists. */
  public record UnlistedRange(long start, long end) {}

  /**
   * What damage did to a frame.
   *
   * @param records how many the frame had, or {@link #UNKNOWN}
   * @param unlisted empty if the summary is known to list every record
   */
  public record FrameDamage(int records, int intactRecords, List<UnlistedRange> unlisted) {
    public static final int UNKNOWN = -1;

    @Override
    public String toString() {
      return records != UNKNOWN
          ? "%d of its %d records are lost".formatted(records - intactRecords, records)
          : "%d records are intact, and any in the other %d bytes are lost"
              .formatted(
                  intactRecords,
                  unlisted.stream().mapToLong(range -> range.end - range.start).sum());
    }
  }

  private final FrameSummary summary =
      new FrameSummary(
          ByteBuffer.allocate(FrameHeader.MAX_RECORDS * FrameSummary.ENTRY_BYTES)
              .order(ByteOrder.LITTLE_ENDIAN),
          0);
  private final FrameHeader header;
  private final FrameDamage damage;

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
    var unlisted = new ArrayList<UnlistedRange>();
    int records = 0;
    int recordBytes = 0;
    int lastEnd = 0;
    for (int at = FrameHeader.BYTES;
        at < frameBytes && at <= lastStart && records < FrameHeader.MAX_RECORDS; ) {
      int step = Long.BYTES;
      if (RecordLayout.isIntact(
          window, checksum, at, frameBytes, Checksum.seed(slabSeed, frameOffset + at))) {
        int bytes = RecordLayout.bytes(window, at);
        long keyHash = hash.of(key, RecordLayout.copyKey(window, at, key));
        summary.put(records++, keyHash, at, SizeClass.of(bytes));
        step = ByteSizes.roundUp(bytes, Long.BYTES);
        recordBytes += step;
        addIfRoomy(unlisted, frameOffset + lastEnd, frameOffset + at);
        lastEnd = at + step;
      }
      at += step;
    }
    addIfRoomy(unlisted, frameOffset + lastEnd, frameOffset + frameBytes);

    var found = new FrameHeader(frameBytes, recordBytes, records, 0, true);
    FrameHeader whole =
        stored == null
            ? takeSummaryAtEnd(window, found)
            : completeSummary(window, stored, seed) ? stored : null;
    header = whole != null ? whole : found;
    FrameHeader counted = whole != null ? whole : stored;
    damage =
        new FrameDamage(
            counted == null ? FrameDamage.UNKNOWN : counted.records(),
            records,
            whole != null ? List.of() : unlisted);
  }

  /**
   * Finds the summary of the frame that starts a window and has lost its first page, without the
   * slab's seed: by its shape, and by the key of every record in the other pages. Else null.
   */
  public static @Nullable FrameSummary findHeaderlessSummary(ByteBuffer window, KeyHash hash) {
    int pageBytes = DeviceLabel.ALIGNMENT;
    for (int end = 2 * pageBytes; end <= window.limit(); end += pageBytes) {
      int records = FrameSummary.entriesBefore(window, end);
      int start = end - records * FrameSummary.ENTRY_BYTES;
      var summary = new FrameSummary(window.slice(0, end).order(window.order()), start);
      if (records > 0
          && summary.beginsWithFirstRecord()
          && summary.offset(0) <= pageBytes
          && summary.offset(records - 1) + 2L * SizeClass.bytes(summary.sizeClass(records - 1))
              >= start - 2L * pageBytes
          && IntStream.range(0, records)
              .filter(record -> summary.offset(record) >= pageBytes)
              .allMatch(
                  record ->
                      hash.isOfRecord(summary.hash(record), window, summary.offset(record)))) {
        return summary;
      }
    }
    return null;
  }

  public FrameHeader header() {
    return header;
  }

  public FrameSummary summary() {
    return summary;
  }

  public FrameDamage damage() {
    return damage;
  }

  private static void addIfRoomy(List<UnlistedRange> ranges, long start, long end) {
    if (end - start >= RecordLayout.MIN_BYTES) {
      ranges.add(new UnlistedRange(start, end));
    }
  }

  /**
   * Tries the frame's own summary, and then the rebuilt one without and with the spare entries.
   * Keeps the first that the header confirms, and returns whether there was one.
   */
  private boolean completeSummary(ByteBuffer window, FrameHeader stored, int seed) {
    int bytes = stored.summaryBytes();
    if (stored.frameBytes() <= window.limit()
        && takeIfRight(window.slice(stored.frameBytes() - bytes, bytes), stored, seed)) {
      return true;
    }
    ByteBuffer completed = ByteBuffer.allocate(bytes).put(0, summary.buffer(), 0, bytes);
    if (takeIfRight(completed, stored, seed)) {
      return true;
    }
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

  /**
   * With no header to confirm it, a summary counts if it ends with exactly the records that were
   * found, and leads back from those to the frame's start. Returns a header for it, or null.
   */
  private @Nullable FrameHeader takeSummaryAtEnd(ByteBuffer window, FrameHeader found) {
    int end = found.frameBytes();
    int foundBytes = found.summaryBytes();
    if (foundBytes == 0
        || !window
            .slice(end - foundBytes, foundBytes)
            .equals(summary.buffer().slice(0, foundBytes))) {
      return null;
    }
    int records = FrameSummary.entriesBefore(window, end);
    var all = new FrameSummary(window, end - records * FrameSummary.ENTRY_BYTES);
    if (records < found.records() || !all.beginsWithFirstRecord()) {
      return null;
    }
    int lostBytes = summary.offset(0) - all.offset(0);
    summary.buffer().put(0, window, all.start(), end - all.start());
    return new FrameHeader(end, found.recordBytes() + lostBytes, records, 0, true);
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
