package io.slabwise.kvcache.format;

import io.slabwise.libssd.SlabReport;
import org.jspecify.annotations.Nullable;

/**
 * All that the journal says of one slab. The latest entry for a slab replaces the earlier ones.
 *
 * <pre>
 * bits 63-60  59-32  31-0     further words
 * | 3         | slab | flags  | generation | committed bytes | expiry &lt;&lt; 32 + erases |
 * | 3         | slab | flags  | head's generation | previous slab | erases |      a part of a chain
 * </pre>
 *
 * The flags are the low four bits of their field. The other 28 hold the sweep time, rounded up to
 * units of 16 seconds.
 *
 * @param generation 0 while it holds no records that count
 * @param committedBytes the frames before this offset count
 * @param expirySeconds the Unix time by which all its items have expired
 * @param filled it was closed because the next record did not fit
 * @param link null unless it is a part of a chain, which has no generation of its own
 * @param sweepSeconds the Unix time at which to look for expired items in it, or 0 for none
 */
public record SlabEntry(
    long generation,
    long committedBytes,
    long expirySeconds,
    int erases,
    boolean bad,
    boolean filled,
    boolean probation,
    @Nullable ChainLink link,
    long sweepSeconds) {

  private static final int BAD = 1;
  private static final int FILLED = 2;
  private static final int PROBATION = 4;
  private static final int PART = 8;
  private static final long SWEEP_MASK = 0xFFFF_FFF0L;

  /**
   * A part's place in its chain. It counts only while the chain's head has this generation.
   *
   * @param previous the number of the slab that it follows
   */
  public record ChainLink(long headGeneration, int previous) {}

  /** For a slab that is no part of a chain, and has no sweep time. */
  public SlabEntry(
      long generation,
      long committedBytes,
      long expirySeconds,
      int erases,
      boolean bad,
      boolean filled,
      boolean probation) {
    this(generation, committedBytes, expirySeconds, erases, bad, filled, probation, null, 0);
  }

  public static SlabEntry read(long[] words) {
    long flags = JournalEntry.low(words[0]);
    ChainLink link = (flags & PART) == 0 ? null : new ChainLink(words[1], (int) words[2]);
    return new SlabEntry(
        link == null ? words[1] : 0,
        link == null ? words[2] : 0,
        words[3] >>> 32,
        (int) words[3],
        (flags & BAD) != 0,
        (flags & FILLED) != 0,
        (flags & PROBATION) != 0,
        link,
        flags & SWEEP_MASK);
  }

  public void write(int slab, long[] words) {
    int flags = (bad ? BAD : 0) | (filled ? FILLED : 0) | (probation ? PROBATION : 0);
    long sweep = Math.min(sweepSeconds + 15, SWEEP_MASK) & SWEEP_MASK;
    words[0] =
        JournalEntry.head(JournalEntry.SLAB, slab, sweep | flags | (link == null ? 0 : PART));
    words[1] = link == null ? generation : link.headGeneration;
    words[2] = link != null ? link.previous : generation == 0 ? 0 : committedBytes;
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
        probation,
        link,
        sweepSeconds);
  }
}
