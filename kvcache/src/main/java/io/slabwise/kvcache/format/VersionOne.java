package io.slabwise.kvcache.format;

import io.slabwise.kvcache.format.JournalBlock.BlockCopy;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * All that must be known to read version 1, whose slabs stay on a drive until they are cleaned. Its
 * journal blocks were half as long, with both copies in one page. Everything else that it wrote
 * means the same in version 2.
 */
public final class VersionOne {
  /** Where in its page a journal block's spare copy began, with a label of its own. */
  public static final int SPARE_OFFSET = 2048;

  private VersionOne() {}

  /**
   * The words that a slab of its journal held. The length of a state file still follows from it.
   */
  public static long journalWordsPerSlab(long slabBytes) {
    return slabBytes
        / DeviceLabel.ALIGNMENT
        * ((SPARE_OFFSET - JournalBlock.WORDS_OFFSET) / Long.BYTES);
  }

  /** Whether a journal with this label has spare copies where version 1 had the next block. */
  public static boolean hasSpareInNextPage(DeviceLabel label) {
    return label.version() > 1;
  }

  static @Nullable BlockCopy findJournalBlock(ByteBuffer in, Checksum checksum, int pageAt) {
    BlockCopy first = JournalBlock.read(in, checksum, pageAt, SPARE_OFFSET, false);
    if (first != null) {
      return first;
    }
    // A torn write may leave its own label in front of the spare of an earlier filling.
    DeviceLabel label = DeviceLabel.read(in, checksum, pageAt);
    return label == null || label.equals(DeviceLabel.read(in, checksum, pageAt + SPARE_OFFSET))
        ? JournalBlock.read(in, checksum, pageAt + SPARE_OFFSET, SPARE_OFFSET, true)
        : null;
  }
}
