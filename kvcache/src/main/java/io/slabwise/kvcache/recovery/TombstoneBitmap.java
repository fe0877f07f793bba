package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.journal.JournalReader;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Which records of a batch of slabs are dead: a bit for every cell. A large drive is taken in
 * several batches, each with its own pass over the journal, so memory does not grow with it.
 */
public final class TombstoneBitmap implements AutoCloseable {
  private static final int ABSENT = -1;

  private final Memory memory;
  private final ByteBuffer bits;
  private final int[] startOfSlab;
  private final long[] generations;
  private final boolean complete;

  /** The slabs are all of this drive. */
  TombstoneBitmap(FlashDrives flash, RecoveredDrive drive, List<Slab> batch) {
    int slabBytes = bytesPerSlab(batch.get(0));
    memory = Memory.allocate(batch.size() * slabBytes);
    bits = memory.buffer();
    startOfSlab = new int[drive.slabs().size()];
    generations = new long[startOfSlab.length];
    Arrays.fill(startOfSlab, ABSENT);
    for (int i = 0; i < batch.size(); i++) {
      startOfSlab[batch.get(i).number()] = i * slabBytes;
      generations[batch.get(i).number()] = batch.get(i).generation();
    }
    complete =
        JournalReader.readAll(flash, drive.journalSlabs(), this::apply).sequence()
            == drive.endOnFlash();
    long[] words = drive.journal().pendingWords();
    int first = (int) (drive.endOnFlash() - drive.journal().sequence());
    JournalReader.visitAll(
        drive.endOnFlash(), words.length - first, i -> words[first + i], this::apply);
  }

  /** Splits slabs, in order, into batches whose bits fit in this much memory. */
  static List<List<Slab>> batches(List<Slab> slabs, long memoryBytes) {
    var batches = new ArrayList<List<Slab>>();
    int size =
        slabs.isEmpty()
            ? 1
            : (int) Math.max(1, Math.min(memoryBytes, 1 << 30) / bytesPerSlab(slabs.get(0)));
    for (int from = 0; from < slabs.size(); from += size) {
      batches.add(slabs.subList(from, Math.min(slabs.size(), from + size)));
    }
    return batches;
  }

  /** False if the journal could not be read again in full. */
  public boolean isComplete() {
    return complete;
  }

  public boolean isDead(Slab slab, long offset) {
    long cell = JournalEntry.cell(offset);
    return (bits.get(startOfSlab[slab.number()] + (int) (cell >> 3)) & (1 << (cell & 7))) != 0;
  }

  @Override
  public void close() {
    memory.close();
  }

  private static int bytesPerSlab(Slab slab) {
    return (int)
        (ByteSizes.roundUp(JournalEntry.cell(slab.drive().geometry().slabBytes()), 8L) / 8);
  }

  private void apply(long sequence, long[] entry) {
    int type = JournalEntry.type(entry[0]);
    int slab = JournalEntry.slab(entry[0]);
    if (!JournalEntry.marksDead(entry[0])
        || startOfSlab[slab] == ABSENT
        || sequence < generations[slab]) {
      return;
    }
    long first = JournalEntry.low(entry[0]);
    long end = type == JournalEntry.TOMBSTONE ? first + 1 : entry[1];
    for (long cell = first; cell < end; cell++) {
      int at = startOfSlab[slab] + (int) (cell >> 3);
      bits.put(at, (byte) (bits.get(at) | (1 << (cell & 7))));
    }
  }
}
