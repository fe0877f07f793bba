package io.slabwise.kvcache.format;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * A cache's zstd dictionary, which every drive's journal holds in pieces.
 *
 * <pre>
 * bits 63-60  59-32                 31-16   15-0      further words
 * | 5         | checksum of it all  | bytes | piece   | 24 bytes of it |
 * </pre>
 */
public final class CompressionDictionary {
  public static final int MAX_BYTES = 16 * KIB;

  private static final int PIECE_BYTES = (JournalEntry.MAX_WORDS - 1) * Long.BYTES;

  /** Puts pieces together. Those of a dictionary that a crash cut short are forgotten. */
  public static final class DictionaryAssembler {
    private final ByteBuffer bytes = padded(new byte[0], MAX_BYTES);
    private final BitSet seen = new BitSet();
    private int checksum;
    private int totalBytes;

    public void add(long[] entry) {
      if (JournalEntry.slab(entry[0]) != checksum) {
        checksum = JournalEntry.slab(entry[0]);
        seen.clear();
      }
      int piece = (int) entry[0] & 0xFFFF;
      totalBytes = (int) entry[0] >>> 16;
      seen.set(piece);
      for (int word = 1; word < JournalEntry.MAX_WORDS; word++) {
        bytes.putLong(offset(piece, word), entry[word]);
      }
    }

    public @Nullable CompressionDictionary whole() {
      byte[] collected = new byte[totalBytes];
      bytes.get(0, collected);
      boolean whole = totalBytes > 0 && seen.cardinality() == pieces(totalBytes);
      return whole ? new CompressionDictionary(collected) : null;
    }
  }

  private final byte[] bytes;
  private final ByteBuffer padded;
  private final int checksum;

  public CompressionDictionary(byte[] bytes) {
    this.bytes = bytes;
    padded = padded(bytes, bytes.length);
    checksum = new Checksum(padded).of(0, bytes.length) >>> 4;
  }

  public byte[] bytes() {
    return bytes;
  }

  public int pieces() {
    return pieces(bytes.length);
  }

  /** Fills in the journal entry of one piece. */
  public void write(int piece, long[] entry) {
    entry[0] =
        JournalEntry.head(JournalEntry.DICTIONARY, checksum, ((long) bytes.length << 16) | piece);
    for (int word = 1; word < JournalEntry.MAX_WORDS; word++) {
      entry[word] = padded.getLong(offset(piece, word));
    }
  }

  private static int pieces(int totalBytes) {
    return ByteSizes.roundUp(totalBytes, PIECE_BYTES) / PIECE_BYTES;
  }

  private static int offset(int piece, int word) {
    return piece * PIECE_BYTES + (word - 1) * Long.BYTES;
  }

  private static ByteBuffer padded(byte[] bytes, int totalBytes) {
    return ByteBuffer.wrap(Arrays.copyOf(bytes, ByteSizes.roundUp(totalBytes, PIECE_BYTES)))
        .order(ByteOrder.LITTLE_ENDIAN);
  }
}
