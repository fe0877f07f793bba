package io.slabwise.kvcache.session;

import io.slabwise.libssd.Memory;
import java.util.BitSet;

/**
 * The memory that a session's reads land in. It always lends the lowest free pages, which the
 * processor's cache is likeliest to hold.
 */
final class ReadBuffer implements AutoCloseable {
  static final int NO_ROOM = -1;

  private static final int PAGE_BYTES = 4096;

  final Memory memory;
  private final int pages;
  private final BitSet taken;

  ReadBuffer(int bytes) {
    memory = Memory.allocate(bytes).preferHugePages();
    pages = bytes / PAGE_BYTES;
    // With the last bit set for good, the set never has to work out its own length again.
    taken = new BitSet(pages + 1);
    taken.set(pages);
  }

  /** Returns where the bytes start, or {@link #NO_ROOM}. */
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

  void free(int start, int bytes) {
    taken.clear(start / PAGE_BYTES, start / PAGE_BYTES + pagesFor(bytes));
  }

  @Override
  public void close() {
    memory.close();
  }

  private static int pagesFor(int bytes) {
    return (bytes + PAGE_BYTES - 1) / PAGE_BYTES;
  }
}
