package io.slabwise.kvcache.policy;

/**
 * Decides whether a record that was read from flash may push another out of a full DRAM tier. While
 * DRAM serves a quarter of the hits, every one may. Below that, as in a scan, most copies would go
 * unused, so a record has to be read twice before a sixteenth of the tier has been read.
 */
public final class PromotionPolicy implements AutoCloseable {
  private static final int DRAM_BYTES_PER_BYTE = 4096;
  private static final int MIN_BYTES = 1024;
  private static final int FLASH_HITS_PER_DRAM_HIT = 3;
  private static final int MAX_CREDIT = 8192;

  private final int windowBytes;
  private final int bytes;
  private final RecentKeyFilter readOnce;
  private int credit = MAX_CREDIT;

  public PromotionPolicy(int dramBytes) {
    bytes = Math.max(MIN_BYTES, dramBytes / DRAM_BYTES_PER_BYTE);
    windowBytes = dramBytes / 16;
    readOnce = new RecentKeyFilter(bytes);
  }

  public int bytes() {
    return bytes;
  }

  public void countDramHit() {
    credit = Math.min(MAX_CREDIT, credit + FLASH_HITS_PER_DRAM_HIT);
  }

  /** Counts a hit on flash, and says whether its record should be copied to DRAM. */
  public boolean admits(long hash, int recordBytes) {
    credit = Math.max(-MAX_CREDIT, credit - 1);
    if (credit > 0 || readOnce.take(hash, windowBytes / recordBytes)) {
      return true;
    }
    readOnce.add(hash);
    return false;
  }

  @Override
  public void close() {
    readOnce.close();
  }
}
