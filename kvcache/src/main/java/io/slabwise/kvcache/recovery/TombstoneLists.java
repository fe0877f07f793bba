package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import java.util.List;
import java.util.PrimitiveIterator;
import org.jspecify.annotations.Nullable;

/**
 * The dead cells of every slab's present filling, gathered while the journals are replayed. If they
 * outgrow their memory they are only counted, and a journal is read again for each batch of slabs
 * that fits.
 *
 * <p>A slab's list is a stack of these entries, read from the top. A list that has grown to twice
 * the size of a bitmap is folded into one, so that small records cost bits and not words.
 *
 * <pre>
 * one record   | cell |
 * a range      | RANGE | first cell | end cell |
 * a bitmap     | BITMAP | its words, in order |
 * </pre>
 */
public final class TombstoneLists implements AutoCloseable {
  private static final int RANGE = -1;
  private static final int BITMAP = -2;
  private static final int RANGE_VALUES = 3;
  private static final int MAX_SCANNED_SLABS = 32;

  private final FlashDrives flash;
  private final long cells;
  private final int bitmapWords;
  private final int longestList;
  private final int scannedSlabs;
  private final TombstoneBitmap folded;
  private final IntStacks lists;
  private boolean wasReread;
  private boolean complete = true;

  /** It stays within {@code scratchBytes}, with the scan's bitmaps, if that holds one slab's. */
  public TombstoneLists(FlashDrives flash, long scratchBytes) {
    this.flash = flash;
    cells = JournalEntry.cell(flash.slabBytes());
    bitmapWords = TombstoneBitmap.wordsFor(flash.slabBytes());
    longestList = 2 * bitmapWords + RANGE_VALUES;
    int slabs = flash.slabs().size();
    long bitmapBytes = (long) bitmapWords * Integer.BYTES;
    int wantedSlabs = Math.min(MAX_SCANNED_SLABS, 1 + slabs / 8);
    scannedSlabs = (int) ByteSizes.clamp(scratchBytes / 2 / bitmapBytes, 1, wantedSlabs);
    long listBytes =
        scratchBytes
            - (scannedSlabs + 1) * bitmapBytes
            - (long) slabs * (IntStacks.STACK_BYTES + SlabsNewestFirst.BYTES_PER_SLAB);
    folded = new TombstoneBitmap(flash.slabBytes());
    lists = new IntStacks(slabs, Math.max(listBytes, IntStacks.bytesFor(longestList)));
  }

  @Override
  public void close() {
    folded.close();
    lists.close();
  }

  /** How many slabs may be scanned at once, each with a bitmap. */
  int scannedSlabs() {
    return scannedSlabs;
  }

  /**
   * Takes the next entry of a drive's journal. A filling begins with an entry whose generation is
   * its own sequence, so exactly the tombstones after that one concern it. Entries that compaction
   * repeats have an older generation, and change nothing.
   */
  void gather(Drive drive, long sequence, long[] entry) {
    Slab slab = slabOf(drive, entry[0]);
    if (slab != null && JournalEntry.marksDead(entry[0])) {
      add(slab.id(), entry);
    } else if (slab != null) {
      long generation = SlabEntry.read(entry).generation();
      if (generation == 0 || generation == sequence) {
        lists.clear(slab.id());
      }
    }
  }

  /**
   * Makes the lists of the first few of these slabs ready for {@link #spread}, and returns those
   * slabs. They are all of one drive, newest first. It may drive the loop.
   */
  List<Slab> prepare(RecoveredDrive drive, List<Slab> slabs) {
    if (!wasReread && !lists.hasOverflowed()) {
      return slabs;
    }
    int fitting = 0;
    for (long bytes = 0; fitting < slabs.size(); fitting++) {
      int length = lists.length(slabs.get(fitting).id());
      // A list that is longer than a bitmap may have been folded, and so have been longer still.
      bytes += IntStacks.bytesFor(length > bitmapWords ? longestList : length);
      if (bytes > lists.maxBytes()) {
        break;
      }
    }
    reread(drive, slabs.subList(0, fitting));
    return slabs.subList(0, fitting);
  }

  /** Sets a bitmap to a slab's dead cells. */
  void spread(Slab slab, TombstoneBitmap bitmap) {
    bitmap.clear(complete);
    if (complete) {
      mark(slab.id(), bitmap);
    }
  }

  private void reread(RecoveredDrive drive, List<Slab> batch) {
    wasReread = true;
    lists.restart(batch.stream().mapToInt(Slab::id).iterator());
    long newest = batch.get(0).generation();
    long oldest = batch.get(batch.size() - 1).generation();
    EntryVisitor visitor =
        (sequence, entry) -> {
          Slab slab = drive.drive().slabNamedBy(sequence, entry[0]);
          if (slab != null
              && JournalEntry.marksDead(entry[0])
              && slab.generation() >= oldest
              && slab.generation() <= newest) {
            add(slab.id(), entry);
          }
        };
    complete = drive.visitJournal(flash, visitor) && !lists.hasOverflowed();
  }

  /** Null unless the entry concerns a slab that the drive still has: it may have shrunk. */
  private static @Nullable Slab slabOf(Drive drive, long head) {
    boolean namesSlab =
        JournalEntry.marksDead(head) || JournalEntry.type(head) == JournalEntry.SLAB;
    int number = JournalEntry.slab(head);
    return namesSlab && number < drive.slabs().size() ? drive.slabs().get(number) : null;
  }

  private void add(int list, long[] entry) {
    long first = JournalEntry.low(entry[0]);
    if (first >= cells) {
      return;
    }
    if (JournalEntry.type(entry[0]) == JournalEntry.TOMBSTONE) {
      lists.push(list, (int) first);
    } else {
      lists.push(list, (int) Math.min(entry[1], cells));
      lists.push(list, (int) first);
      lists.push(list, RANGE);
    }
    if (lists.length(list) > 2 * bitmapWords && !lists.hasOverflowed()) {
      fold(list);
    }
  }

  private void fold(int list) {
    folded.clear(true);
    mark(list, folded);
    lists.clear(list);
    for (int word = bitmapWords - 1; word >= 0; word--) {
      lists.push(list, folded.word(word));
    }
    lists.push(list, BITMAP);
  }

  private void mark(int list, TombstoneBitmap bitmap) {
    for (PrimitiveIterator.OfInt values = lists.values(list); values.hasNext(); ) {
      int value = values.nextInt();
      if (value == BITMAP) {
        for (int word = 0; word < bitmapWords; word++) {
          bitmap.markWord(word, values.nextInt());
        }
      } else if (value == RANGE) {
        for (int cell = values.nextInt(), end = values.nextInt(); cell < end; cell++) {
          bitmap.markDead(cell);
        }
      } else {
        bitmap.markDead(value);
      }
    }
  }
}
