package io.slabwise.kvcache.format;

/**
 * The entries of a journal, in 64-bit words. A word's position in the journal is its sequence.
 *
 * <pre>
 *             bits 63-60  59-32    31-0          further words
 * TOMBSTONE   | 1         | slab   | cell        |
 * DEAD_RANGE  | 2         | slab   | first cell  | end cell |
 * SLAB        | 3         | see {@link SlabEntry}
 * FACT        | 4         | 0      | fact        | value |
 * DICTIONARY  | 5         | see {@link CompressionDictionary}
 * TOUCH       | 6         | slab   | cell        | expiry |
 * </pre>
 *
 * A cell is an offset divided by {@link RecordLayout#MIN_BYTES}: at most one record starts in it. A
 * slab's generation is the sequence at which its filling began, or 0 while it holds nothing, so a
 * tombstone or a touch concerns the present filling exactly when its sequence is the greater.
 */
public final class JournalEntry {
  public static final int TOMBSTONE = 1;
  public static final int DEAD_RANGE = 2;
  public static final int SLAB = 3;
  public static final int FACT = 4;
  public static final int DICTIONARY = 5;
  public static final int TOUCH = 6;
  public static final int MAX_WORDS = 4;

  private JournalEntry() {}

  public static long head(int type, int slab, long low) {
    return ((long) type << 60) | ((long) slab << 32) | low;
  }

  public static int type(long head) {
    return (int) (head >>> 60);
  }

  public static int slab(long head) {
    return (int) (head >>> 32) & 0xFFF_FFFF;
  }

  public static long low(long head) {
    return head & 0xFFFF_FFFFL;
  }

  /** Whether the entry says that records are dead: one, or those in a range. */
  public static boolean marksDead(long head) {
    return type(head) == TOMBSTONE || type(head) == DEAD_RANGE;
  }

  /** Whether the entry concerns records, and so only one filling of their slab. */
  public static boolean namesRecords(long head) {
    return marksDead(head) || type(head) == TOUCH;
  }

  public static int words(long head) {
    return switch (type(head)) {
      case DEAD_RANGE, FACT, TOUCH -> 2;
      case SLAB, DICTIONARY -> MAX_WORDS;
      default -> 1;
    };
  }

  public static long cell(long offset) {
    return offset / RecordLayout.MIN_BYTES;
  }

  /** The running checksum after one more word. */
  public static int sum(int sumBefore, long sequence, long word) {
    return sumBefore + (int) Checksum.mix(word + Checksum.mix(sequence));
  }
}
