package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;

/**
 * Deals pages out to one open block in each LUN, going from channel to channel. A LUN that has no
 * free block misses its turns until cleaning gives it one.
 */
final class StripedPageWriter {
  private static final int NONE = -1;

  private final Nand nand;
  private final List<Deque<Integer>> freeByLun;
  private final int[] openByLun;
  private int turn;

  /** The free blocks are shared with the drive's other stripe. */
  StripedPageWriter(Nand nand, List<Deque<Integer>> freeByLun) {
    this.nand = nand;
    this.freeByLun = freeByLun;
    openByLun = new int[nand.geometry().luns()];
    Arrays.fill(openByLun, NONE);
  }

  /** Programs the next page, and returns its block. The drive's reserve ensures there is one. */
  int program() {
    NandGeometry geometry = nand.geometry();
    int lun;
    do {
      turn = (turn + 1) % openByLun.length;
      lun = turn % geometry.channels() * geometry.lunsPerChannel() + turn / geometry.channels();
    } while (openByLun[lun] == NONE && freeByLun.get(lun).isEmpty());
    int block = openByLun[lun] == NONE ? freeByLun.get(lun).remove() : openByLun[lun];
    nand.program(block, nand.writtenPages(block), 1);
    openByLun[lun] = nand.writtenPages(block) == geometry.pagesPerBlock() ? NONE : block;
    return block;
  }
}
