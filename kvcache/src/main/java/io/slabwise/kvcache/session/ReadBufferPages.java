package io.slabwise.kvcache.session;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import java.util.BitSet;

/** Lends out the pages of a session's read buffer. */
final class ReadBufferPages {
  static final int NO_ROOM = -1;
  private static final int PAGE_BYTES = 4 * KIB;

  private final int pages;
  private final BitSet taken;

  ReadBufferPages(int bufferBytes) {
    pages = bufferBytes / PAGE_BYTES;
    // A sentinel bit keeps BitSet from searching for its own length on each clear.
    taken = new BitSet(pages + 1);
    taken.set(pages);
  }

  /** The offset of the lowest free pages, which the processor's cache is likeliest to hold. */
  int take(int bytes, int alignmentBytes) {
    int count = pagesFor(bytes);
    if (count > pages) {
      throw new IllegalStateException("a read of " + bytes + " bytes overruns the read buffer");
    }
    int alignment = pagesFor(alignmentBytes);
    int from = 0;
    while (true) {
      int first = (taken.nextClearBit(from) + alignment - 1) & -alignment;
      if (first + count > pages) {
        return NO_ROOM;
      }
      from = count == 1 ? first + 1 : taken.nextSetBit(first);
      if (from >= first + count) {
        taken.set(first, first + count);
        return first * PAGE_BYTES;
      }
    }
  }

  void giveBack(int offset, int bytes) {
    taken.clear(offset / PAGE_BYTES, offset / PAGE_BYTES + pagesFor(bytes));
  }

  private static int pagesFor(int bytes) {
    return (bytes + PAGE_BYTES - 1) / PAGE_BYTES;
  }
}
