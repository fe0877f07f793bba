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
  private boolean intact;
  private boolean lowersHits;

  /** {@code address} is where the index has the record until its frame is on flash. */
  public void set(ByteBuffer in, int at, int recordBytes, long keyHash, long address) {
    buffer = in;
    start = at;
    bytes = recordBytes;
    hash = keyHash;
    source = address;
    intact = true;
    lowersHits = false;
  }

  /** Compresses the record, if there is a compressor and that pays. */
  public void compressWith(@Nullable RecordCompressor compressor) {
    if (compressor != null && compressor.compress(buffer, start)) {
      set(compressor.buffer(), 0, RecordLayout.bytes(compressor.buffer(), 0), hash, source);
    }
  }

  /** For a copy by cleaning, which may be of a damaged record, and may cost its item a hit. */
  public void describeCopy(boolean isIntact, boolean costsHit) {
    intact = isIntact;
    lowersHits = costsHit;
  }

  public void copyTo(ByteBuffer to, int at) {
    to.put(at, buffer, start, bytes);
  }

  public int bytes() {
    return bytes;
  }

  public long expirySeconds() {
    return RecordLayout.expirySeconds(buffer, start);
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
