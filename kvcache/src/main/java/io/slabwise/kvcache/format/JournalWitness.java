package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;

/**
 * Says, from the start of a free slab, how far the journal had durably come. Without it, a journal
 * whose end was destroyed would look as if it had never gone further. The next page holds a copy.
 *
 * <pre>
 * 0       64         72
 * | label | sequence | checksum |
 * </pre>
 */
public final class JournalWitness {
  public static final int BYTES = 2 * DeviceLabel.ALIGNMENT;

  private static final int CHECKSUM = DeviceLabel.BYTES + Long.BYTES;

  private JournalWitness() {}

  /** The sequence that the witness in a page names, or 0 if it is damaged. */
  public static long read(ByteBuffer in, Checksum checksum, int at) {
    boolean intact = in.getInt(at + CHECKSUM) == checksum.of(at, CHECKSUM);
    return intact ? in.getLong(at + DeviceLabel.BYTES) : 0;
  }

  /** Writes both copies to the start of a buffer of zeros. */
  public static void write(ByteBuffer to, DeviceLabel label, long sequence) {
    var checksum = new Checksum(to);
    for (int at = 0; at < BYTES; at += DeviceLabel.ALIGNMENT) {
      label.write(to, checksum, at);
      to.putLong(at + DeviceLabel.BYTES, sequence);
      to.putInt(at + CHECKSUM, checksum.of(at, CHECKSUM));
    }
  }
}
