package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSpares;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.items.DramLog;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The buffer in which one append is put together. Until it is sealed it belongs to no place, so a
 * frame whose write failed can be sealed again for another slab.
 *
 * <p>Beside it, it keeps each record's source: the address that the index has for it meanwhile. A
 * record that is pinned in DRAM only gets its place at first. It is copied and checksummed when the
 * frame is sealed, which any one thread may do.
 */
final class FrameBuffer implements AutoCloseable {

  /** What it keeps for each record beside the frame: a summary entry and the source. */
  static final int NOTE_BYTES = FrameSummary.ENTRY_BYTES + Long.BYTES;

  /** Marks the source of a record that cleaning kept because it was hit. */
  private static final long LOWERS_HITS = 1L << 62;

  private static final int PAGE_BYTES = 1 << 16;

  private final WriteSettings settings;
  private final Memory memory;
  private final ByteBuffer buffer;
  private final Checksum checksum;
  private final FrameSummary summary;
  private final int sourcesStart;

  /** For each record, the DRAM tier that it has yet to be copied from. */
  private final @Nullable ByteBuffer[] pinnedIn;

  private int roomBytes;
  private boolean hasSpares;
  private int firstOffset;
  private int records;
  private int end;
  private int copies;
  private int uncopiedBytes;
  private long classBytes;
  private long expirySeconds;
  private long firstExpirySeconds;
  private long sealedSlabSeed;
  private long sealedOffset = -1;

  FrameBuffer(WriteSettings settings) {
    this.settings = settings;
    sourcesStart = ByteSizes.roundUp(settings.maxFrameBytes(), PAGE_BYTES);
    memory = Memory.allocate(sourcesStart + settings.maxRecords() * NOTE_BYTES);
    buffer = memory.buffer();
    pinnedIn = new ByteBuffer[settings.maxRecords()];
    checksum = new Checksum(buffer);
    summary = new FrameSummary(buffer, sourcesStart + settings.maxRecords() * Long.BYTES);
  }

  /** Empties it, for a place that has this much room. */
  void begin(long slabRoomBytes, boolean withSpares) {
    int usualBytes = ByteSizes.roundUp(settings.frameBytes(), PAGE_BYTES);
    if (end > usualBytes && !settings.keepsLargeFrames()) {
      memory.release(usualBytes, sourcesStart - usualBytes);
    }
    roomBytes = (int) Math.min(slabRoomBytes, settings.maxFrameBytes());
    hasSpares = withSpares;
    firstOffset =
        ByteSizes.roundUp(
            withSpares ? FrameSpares.HEAD_BYTES : FrameHeader.BYTES, settings.granuleBytes());
    records = 0;
    copies = 0;
    uncopiedBytes = 0;
    end = firstOffset;
    classBytes = 0;
    expirySeconds = 0;
    firstExpirySeconds = Slab.NEVER;
    sealedOffset = -1;
  }

  /** A record that is larger than the usual frame fits in an empty one. */
  boolean fits(int slotBytes) {
    int limit = records == 0 ? roomBytes : Math.min(roomBytes, settings.frameBytes());
    return records < settings.maxRecords() && bytesWith(records + 1, end + slotBytes) <= limit;
  }

  /** Takes a record in. A damaged one is given a checksum that fails, and so stays damaged. */
  void add(OutgoingRecord record, int slotBytes) {
    int recordBytes = record.bytes();
    if (recordBytes > slotBytes || !fits(slotBytes)) {
      throw new IllegalStateException("a record of " + recordBytes + " bytes overruns its frame");
    }
    align(recordBytes, slotBytes);
    pinnedIn[records] = record.pinnedIn();
    if (pinnedIn[records] == null) {
      record.copyTo(buffer, end);
      buffer.putInt(
          end, RecordLayout.checksum(checksum, end, recordBytes) ^ (record.isIntact() ? 0 : -1));
    } else {
      uncopiedBytes += recordBytes;
    }
    zero(end + recordBytes, end + slotBytes);
    int sizeClass = SizeClass.of(recordBytes);
    summary.put(records, record.hash(), end, sizeClass);
    buffer.putLong(
        sourcesStart + records * Long.BYTES,
        record.source() | (record.lowersHits() ? LOWERS_HITS : 0));
    boolean expires = record.expirySeconds() != 0 && record.isIntact();
    long expiry = expires ? record.expirySeconds() : Slab.NEVER;
    expirySeconds = Math.max(expirySeconds, expiry);
    firstExpirySeconds = Math.min(firstExpirySeconds, expiry);
    classBytes += SizeClass.bytes(sizeClass);
    copies += RecordAddresses.isInDram(record.source()) ? 0 : 1;
    records++;
    end += slotBytes;
  }

  int bytes(int writeUnitBytes) {
    return ByteSizes.roundUp(bytesWith(records, end), writeUnitBytes);
  }

  /** Makes it ready to be appended to this slab, whose seed and end go into the checksums. */
  FrameHeader seal(Slab slab, DeviceLabel label, boolean partial) {
    long offset = slab.committedBytes();
    for (int record = 0; record < records; record++) {
      int at = summary.offset(record);
      copyIfPinned(record, at);
      int oldSeed = sealedOffset < 0 ? 0 : Checksum.seed(sealedSlabSeed, sealedOffset + at);
      buffer.putInt(at, buffer.getInt(at) ^ oldSeed ^ Checksum.seed(slab.seed(), offset + at));
    }
    sealedSlabSeed = slab.seed();
    sealedOffset = offset;
    uncopiedBytes = 0;
    int frameBytes = bytes(slab.drive().geometry().writeUnitBytes());
    int summaryBytes = records * FrameSummary.ENTRY_BYTES;
    zero(FrameHeader.BYTES, firstOffset);
    zero(end, frameBytes - summaryBytes);
    buffer.put(frameBytes - summaryBytes, buffer, summary.start(), summaryBytes);
    int seed = Checksum.seed(slab.seed(), offset);
    int summaryChecksum = checksum.of(summary.start(), summaryBytes) ^ seed;
    var header = new FrameHeader(frameBytes, end - firstOffset, records, summaryChecksum, partial);
    label.write(buffer, checksum, 0);
    header.write(buffer, checksum, 0, seed);
    if (hasSpares) {
      FrameSpares.write(buffer, checksum, header, seed);
    }
    return header;
  }

  Memory memory() {
    return memory;
  }

  int records() {
    return records;
  }

  /** How much sealing has to copy. */
  int uncopiedBytes() {
    return uncopiedBytes;
  }

  boolean hasCopies() {
    return copies > 0;
  }

  boolean hasDirty() {
    return copies < records;
  }

  FrameSummary summary() {
    return summary;
  }

  long source(int record) {
    return buffer.getLong(sourcesStart + record * Long.BYTES) & ~LOWERS_HITS;
  }

  boolean lowersHits(int record) {
    return (buffer.getLong(sourcesStart + record * Long.BYTES) & LOWERS_HITS) != 0;
  }

  long classBytes() {
    return classBytes;
  }

  long firstExpirySeconds() {
    return firstExpirySeconds;
  }

  long expirySeconds() {
    return expirySeconds;
  }

  @Override
  public void close() {
    memory.close();
  }

  private void copyIfPinned(int record, int at) {
    ByteBuffer dram = pinnedIn[record];
    if (dram != null) {
      pinnedIn[record] = null;
      int start = DramLog.recordStart(source(record));
      int bytes = RecordLayout.bytes(dram, start);
      buffer.put(at, dram, start, bytes);
      buffer.putInt(at, RecordLayout.checksum(checksum, at, bytes));
    }
  }

  /** Its size with the records that it has or with one more, if they end at this offset. */
  private int bytesWith(int count, int recordsEnd) {
    if (!hasSpares) {
      return recordsEnd + count * FrameSummary.ENTRY_BYTES;
    }
    int covered = FrameSpares.firstCovered(count);
    int coveredStart = covered == 0 ? firstOffset : summary.offset(covered);
    return FrameSpares.frameBytes(coveredStart, recordsEnd, count);
  }

  /** Skips to the next page if that is near, and the record then takes a page less to read. */
  private void align(int recordBytes, int slotBytes) {
    int pageBytes = settings.pageBytes();
    int paddingBytes = -end & (pageBytes - 1);
    if (paddingBytes <= settings.maxPaddingBytes()
        && ((SizeClass.roundUp(recordBytes) - 1) & (pageBytes - 1)) >= paddingBytes
        && fits(paddingBytes + slotBytes)) {
      zero(end, end + paddingBytes);
      end += paddingBytes;
    }
  }

  // What an earlier frame left in the buffer would put deleted values back on flash.
  private void zero(int from, int to) {
    int at = from;
    for (; at + Long.BYTES <= to; at += Long.BYTES) {
      buffer.putLong(at, 0);
    }
    for (; at < to; at++) {
      buffer.put(at, (byte) 0);
    }
  }
}
