package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.stream.LongStream;

/** Which records of one slab are dead: a bit for every cell. Reused from slab to slab. */
public final class TombstoneBitmap implements AutoCloseable {
  private final Memory memory;
  private final ByteBuffer bits;
  private int usedWords;
  private boolean complete;

  TombstoneBitmap(long slabBytes) {
    memory = Memory.allocate(wordsFor(slabBytes) * Integer.BYTES);
    bits = memory.buffer();
  }

  /** How many 32-bit words a slab's bits take. */
  static int wordsFor(long slabBytes) {
    return (int) (ByteSizes.roundUp(JournalEntry.cell(slabBytes), Integer.SIZE) / Integer.SIZE);
  }

  /** False if the journal had to be read again, and could not be in full. */
  public boolean isComplete() {
    return complete;
  }

  public boolean isDead(long offset) {
    int cell = (int) JournalEntry.cell(offset);
    return (word(cell / Integer.SIZE) & (1 << cell)) != 0;
  }

  /** Whether any record that lies between two offsets would be dead. */
  public boolean isDead(long start, long end) {
    return LongStream.range(
            JournalEntry.cell(start),
            Math.min(JournalEntry.cell(end), (long) bits.limit() * Byte.SIZE))
        .allMatch(cell -> isDead(cell * RecordLayout.MIN_BYTES));
  }

  @Override
  public void close() {
    memory.close();
  }

  void clear(boolean willBeComplete) {
    complete = willBeComplete;
    while (usedWords > 0) {
      bits.putInt(--usedWords * Integer.BYTES, 0);
    }
  }

  void markDead(int cell) {
    markWord(cell / Integer.SIZE, 1 << cell);
  }

  void markWord(int word, int deadCells) {
    bits.putInt(word * Integer.BYTES, word(word) | deadCells);
    usedWords = Math.max(usedWords, word + 1);
  }

  int word(int word) {
    return bits.getInt(word * Integer.BYTES);
  }
}
