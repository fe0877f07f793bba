package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/**
 * Remembers roughly which keys were added lately, in four bytes each: a fingerprint and a coarse
 * count of the keys before it. A newer key simply overwrites the one in its place. It is the ghost
 * queue of S3-FIFO (SOSP '23). Not thread-safe.
 */
public final class RecentKeyFilter implements AutoCloseable {
  private static final int STAMP_BITS = 14;
  private static final int STAMP_MASK = (1 << STAMP_BITS) - 1;

  private final Memory memory;
  private final ByteBuffer entries;
  private final int size;
  private final int stampShift;
  private long added;

  public RecentKeyFilter(int bytes) {
    memory = Memory.allocate(bytes);
    entries = memory.buffer();
    size = bytes / Integer.BYTES;
    // Stamps wrap only after the table has been overwritten several times.
    stampShift = Math.max(0, ByteSizes.bitsFor(4L * size) - STAMP_BITS);
  }

  public void add(long hash) {
    entries.putInt(offset(hash), fingerprint(hash) | stamp());
    added++;
  }

  /** Whether the key is among the last {@code window} added. If so it is forgotten. */
  public boolean take(long hash, long window) {
    if (added == 0) {
      return false;
    }
    int entry = entries.getInt(offset(hash));
    if ((entry & ~STAMP_MASK) != fingerprint(hash)) {
      return false;
    }
    entries.putInt(offset(hash), 0);
    return (long) ((stamp() - entry) & STAMP_MASK) << stampShift <= window;
  }

  @Override
  public void close() {
    memory.close();
  }

  private int stamp() {
    return (int) (added >>> stampShift) & STAMP_MASK;
  }

  private int offset(long hash) {
    return (int) (((hash & 0xFFFF_FFFFL) * size) >>> 32) * Integer.BYTES;
  }

  private static int fingerprint(long hash) {
    return ((int) Checksum.mix(hash) | 1) << STAMP_BITS;
  }
}
