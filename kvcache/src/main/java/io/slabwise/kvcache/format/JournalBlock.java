package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A run of journal words on flash. Each block is written twice, side by side, since the loss of one
 * tombstone would put every older record in doubt.
 *
 * <pre>
 * 0       64         68      72        80      88      96      104       112      120   124    128
 * | label | checksum | words | ordinal | nonce | first | start | durable | millis | sum | zero | words... |
 * </pre>
 *
 * @param ordinal orders the journal's slabs
 * @param nonce tells this filling of the slab from earlier ones
 * @param first the sequence of its first word
 * @param start the sequence where the journal starts; earlier words are not needed
 * @param durable all words before this sequence were safe when the block was written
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
  public static final int COPY_BYTES = 2048;
  public static final int BYTES = 2 * COPY_BYTES;
  public static final int WORDS_OFFSET = 128;
  public static final int MAX_WORDS = (COPY_BYTES - WORDS_OFFSET) / Long.BYTES;

  private static final int CHECKSUM = 64;
  private static final int FIELDS = 68;

  /** Reads one copy. Returns null unless it is undamaged. */
  public static @Nullable JournalBlock read(ByteBuffer in, Checksum checksum, int at) {
    if (!DeviceLabel.hasMagic(in, at)
        || in.getInt(at + CHECKSUM) != checksum.of(at + FIELDS, COPY_BYTES - FIELDS)) {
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
    return block.words >= 0 && block.words <= MAX_WORDS ? block : null;
  }

  /** Completes a block whose label and words are in place, and makes its second copy. */
  public void write(ByteBuffer to, Checksum checksum, int at) {
    to.putInt(at + 68, words);
    to.putLong(at + 72, ordinal);
    to.putLong(at + 80, nonce);
    to.putLong(at + 88, first);
    to.putLong(at + 96, start);
    to.putLong(at + 104, durable);
    to.putLong(at + 112, millis);
    to.putInt(at + 120, sum);
    to.putInt(at + 124, 0);
    for (int word = words; word < MAX_WORDS; word++) {
      to.putLong(at + WORDS_OFFSET + word * Long.BYTES, 0);
    }
    to.putInt(at + CHECKSUM, checksum.of(at + FIELDS, COPY_BYTES - FIELDS));
    to.put(at + COPY_BYTES, to, at, COPY_BYTES);
  }

  public long end() {
    return first + words;
  }
}
