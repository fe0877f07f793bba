package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A run of journal words on flash. It fills a page, and the next page holds a spare copy, since the
 * loss of one tombstone would put every older record in doubt.
 *
 * <pre>
 * 0       64         68      72        80      88      96      104       112      120   124     128
 * | label | checksum | words | ordinal | nonce | first | start | durable | millis | sum | spare | words... |
 * </pre>
 *
 * @param ordinal orders the journal's slabs
 * @param nonce tells this filling of the slab from earlier ones
 * @param first the sequence of its first word
 * @param start the sequence where the journal starts; earlier words are not needed
 * @param durable all words before this sequence were safe when the block was written
 * @param millis when the cache was last known to serve
 * @param sum the journal's running checksum after its last word
 */
public record JournalBlock(
    int words,
    long ordinal,
    long nonce,
    long first,
    long start,
    long durable,
    long millis,
    int sum) {
  public static final int COPY_BYTES = DeviceLabel.ALIGNMENT;
  public static final int BYTES = 2 * COPY_BYTES;
  public static final int WORDS_OFFSET = 128;
  public static final int MAX_WORDS = (COPY_BYTES - WORDS_OFFSET) / Long.BYTES;

  private static final int CHECKSUM = 64;
  private static final int FIELDS = 68;
  private static final int SPARE = 124;

  /** One copy of a block, whose words start at this place in the buffer that it was read from. */
  public record BlockCopy(JournalBlock block, int wordsAt, boolean isSpare) {}

  /** The undamaged copy, of any version, that a page holds. */
  public static @Nullable BlockCopy find(ByteBuffer in, Checksum checksum, int pageAt) {
    BlockCopy copy = read(in, checksum, pageAt, COPY_BYTES, in.getInt(pageAt + SPARE) != 0);
    return copy != null ? copy : VersionOne.findJournalBlock(in, checksum, pageAt);
  }

  static @Nullable BlockCopy read(
      ByteBuffer in, Checksum checksum, int at, int copyBytes, boolean isSpare) {
    if (!DeviceLabel.hasMagic(in, at)
        || in.getInt(at + CHECKSUM) != checksum.of(at + FIELDS, copyBytes - FIELDS)) {
      return null;
    }
    var block =
        new JournalBlock(
            in.getInt(at + 68),
            in.getLong(at + 72),
            in.getLong(at + 80),
            in.getLong(at + 88),
            in.getLong(at + 96),
            in.getLong(at + 104),
            in.getLong(at + 112),
            in.getInt(at + 120));
    boolean fits = block.words >= 0 && block.words <= (copyBytes - WORDS_OFFSET) / Long.BYTES;
    return fits ? new BlockCopy(block, at + WORDS_OFFSET, isSpare) : null;
  }

  /** Completes a block whose label and words are in place, and makes its spare copy. */
  public void write(ByteBuffer to, Checksum checksum, int at) {
    to.putInt(at + 68, words);
    to.putLong(at + 72, ordinal);
    to.putLong(at + 80, nonce);
    to.putLong(at + 88, first);
    to.putLong(at + 96, start);
    to.putLong(at + 104, durable);
    to.putLong(at + 112, millis);
    to.putInt(at + 120, sum);
    for (int word = words; word < MAX_WORDS; word++) {
      to.putLong(at + WORDS_OFFSET + word * Long.BYTES, 0);
    }
    to.put(at + COPY_BYTES, to, at, COPY_BYTES);
    for (int copy = 0; copy < 2; copy++) {
      int copyAt = at + copy * COPY_BYTES;
      to.putInt(copyAt + SPARE, copy);
      to.putInt(copyAt + CHECKSUM, checksum.of(copyAt + FIELDS, COPY_BYTES - FIELDS));
    }
  }

  public long end() {
    return first + words;
  }
}
