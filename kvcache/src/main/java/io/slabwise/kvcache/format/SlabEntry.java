package io.slabwise.kvcache.format;

import io.slabwise.libssd.SlabReport;

/**
 * All that the journal says of one slab. The latest entry for a slab replaces the earlier ones.
 *
 * <pre>
 * bits 63-60  59-32  31-0     further words
 * | 3         | slab | flags  | generation | committed bytes | expiry &lt;&lt; 32 + erases |
 * </pre>
 *
 * @param generation 0 while it holds no records that count
 * @param committedBytes the frames before this offset count
 * @param expirySeconds the Unix time by which all its items have expired
 * @param filled it was closed because the next record did not fit
 */
public record SlabEntry(
    long generation,
    long committedBytes,
    long expirySeconds,
    int erases,
    boolean bad,
    boolean filled,
    boolean probation) {

  private static final int BAD = 1;
  private static final int FILLED = 2;
  private static final int PROBATION = 4;

  public static SlabEntry read(long[] words) {
    long flags = JournalEntry.low(words[0]);
    return new SlabEntry(
        words[1],
        words[2],
        words[3] >>> 32,
        (int) words[3],
        (flags & BAD) != 0,
        (flags & FILLED) != 0,
        (flags & PROBATION) != 0);
  }

  public void write(int slab, long[] words) {
    int flags = (bad ? BAD : 0) | (filled ? FILLED : 0) | (probation ? PROBATION : 0);
    words[0] = JournalEntry.head(JournalEntry.SLAB, slab, flags);
    words[1] = generation;
    words[2] = generation == 0 ? 0 : committedBytes;
    words[3] = (expirySeconds << 32) | erases;
  }

  public SlabEntry withoutRecords() {
    return new SlabEntry(0, 0, 0, erases, bad, false, probation);
  }

  /** Takes in what the drive itself knows of the slab's wear. */
  public SlabEntry with(SlabReport report) {
    return new SlabEntry(
        generation,
        committedBytes,
        expirySeconds,
        Math.max(erases, report.erases()),
        bad || report.bad(),
        filled,
        probation);
  }
}
