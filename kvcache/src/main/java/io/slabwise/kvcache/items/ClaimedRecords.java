package io.slabwise.kvcache.items;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.RecordCompressor;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A batch of dirty records that have left their shards' backlogs, and are in no frame yet. They are
 * pinned in DRAM, so they can be read without a lock. For one thread at a time, and reused.
 */
public final class ClaimedRecords {
  /** It takes one more record while it holds less than this. */
  public static final int FULL_BYTES = 64 * ByteSizes.KIB;

  private static final int MAX_RECORDS = 256;

  private final OutgoingRecord[] records = new OutgoingRecord[MAX_RECORDS];
  private final @Nullable RecordCompressor compressor;
  private int first;
  private int end;
  private int bytes;

  /** The compressor must be its own, with room for a full batch and the largest record. */
  public ClaimedRecords(@Nullable RecordCompressor compressor) {
    this.compressor = compressor;
    Arrays.setAll(records, record -> new OutgoingRecord());
  }

  public void compress() {
    int packedBytes = 0;
    for (int record = 0; record < end && compressor != null; record++) {
      packedBytes += records[record].compressWith(compressor, packedBytes);
    }
  }

  public boolean isEmpty() {
    return first == end;
  }

  public OutgoingRecord first() {
    return records[first];
  }

  public void removeFirst() {
    first++;
  }

  public void clear() {
    first = 0;
    end = 0;
    bytes = 0;
  }

  boolean isFull() {
    return end == MAX_RECORDS || bytes >= FULL_BYTES;
  }

  /** Returns the record for the caller to set. */
  OutgoingRecord add(int recordBytes) {
    bytes += recordBytes;
    return records[end++];
  }
}
