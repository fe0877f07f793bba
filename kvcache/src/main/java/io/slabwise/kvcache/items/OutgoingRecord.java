package io.slabwise.kvcache.items;

import io.slabwise.kvcache.format.RecordCompressor;
import io.slabwise.kvcache.format.RecordLayout;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A record on its way into a frame. Reused. */
public final class OutgoingRecord {
  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private int start;
  private int bytes;
  private long hash;
  private long source;
  private long expirySeconds;
  private boolean resident;
  private int rank;
  private boolean intact;
  private boolean lowersHits;

  /** {@code address} is where the index has the record until its frame is on flash. */
  public void set(ByteBuffer in, int at, int recordBytes, long keyHash, long address) {
    buffer = in;
    start = at;
    bytes = recordBytes;
    hash = keyHash;
    source = address;
    expirySeconds = RecordLayout.expirySeconds(in, at);
    resident = false;
    intact = true;
    lowersHits = false;
  }

  /** As {@link #set}, for a record that is pinned at its address in DRAM. */
  void setResident(ByteBuffer dram, int recordBytes, long keyHash, long address, int streamRank) {
    set(dram, DramLog.recordStart(address), recordBytes, keyHash, address);
    resident = true;
    rank = streamRank;
  }

  /**
   * Compresses the record to an offset in the compressor's buffer, if that pays. Returns how much
   * of that buffer it now takes.
   */
  public int compressWith(RecordCompressor compressor, int at) {
    if (!compressor.compress(buffer, start, at)) {
      return 0;
    }
    set(compressor.buffer(), at, RecordLayout.bytes(compressor.buffer(), at), hash, source);
    return bytes;
  }

  /** The DRAM tier, if these very bytes stay at their source until their frame ends. */
  public @Nullable ByteBuffer pinnedIn() {
    return resident ? buffer : null;
  }

  /** A dirty record's rank among the streams. */
  public int rank() {
    return rank;
  }

  /** For a copy by cleaning, which may be of a damaged or touched record, and may cost a hit. */
  public void describeCopy(boolean isIntact, boolean costsHit, long touchedExpirySeconds) {
    expirySeconds = touchedExpirySeconds;
    intact = isIntact;
    lowersHits = costsHit;
  }

  public void copyTo(ByteBuffer to, int at) {
    to.put(at, buffer, start, bytes);
    RecordLayout.putExpiry(to, at, expirySeconds);
  }

  public int bytes() {
    return bytes;
  }

  public long expirySeconds() {
    return expirySeconds;
  }

  public long hash() {
    return hash;
  }

  public long source() {
    return source;
  }

  public boolean isIntact() {
    return intact;
  }

  public boolean lowersHits() {
    return lowersHits;
  }
}
