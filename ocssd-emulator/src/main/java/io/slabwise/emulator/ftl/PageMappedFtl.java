package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;

/**
 * A page-mapped flash translation layer: any logical page may lie in any physical one. It acts on
 * the NAND at once, which checks each step against its rules, and tells a listener what took time.
 * Host writes and cleaning's copies fill separate blocks, which keeps cold data together.
 */
final class PageMappedFtl {
  static final int UNMAPPED = -1;

  /** Hears of cleaning's work, to spend its time. By default that takes none. */
  interface FtlCleaningListener {
    default void copied(int fromBlock, int toBlock) {}

    default void erased(int block) {}
  }

  private final SsdSpec spec;
  private final Nand nand;
  private final int pagesPerBlock;
  private final int[] physicalOf;
  private final int[] logicalOf;
  private final int[] validPages;
  private final List<Deque<Integer>> freeByLun = new ArrayList<>();
  private final VictimBlockPicker fullBlocks;
  private final StripedPageWriter hostStripe;
  private final StripedPageWriter copyStripe;
  private int writtenPages;
  private long copiedPages;

  PageMappedFtl(SsdSpec spec, Nand nand) {
    this.spec = spec;
    this.nand = nand;
    NandGeometry geometry = spec.geometry();
    pagesPerBlock = geometry.pagesPerBlock();
    physicalOf = new int[spec.userPages()];
    logicalOf = new int[geometry.blocks() * pagesPerBlock];
    Arrays.fill(physicalOf, UNMAPPED);
    Arrays.fill(logicalOf, UNMAPPED);
    validPages = new int[geometry.blocks()];
    for (int lun = 0; lun < geometry.luns(); lun++) {
      freeByLun.add(new ArrayDeque<>());
    }
    for (int block = 0; block < geometry.blocks(); block++) {
      freeByLun.get(geometry.lunOf(block)).add(block);
    }
    fullBlocks = new VictimBlockPicker(spec.policy(), geometry);
    hostStripe = new StripedPageWriter();
    copyStripe = new StripedPageWriter();
  }

  /** Returns the block that was read, or {@link #UNMAPPED}. */
  int read(int logical) {
    int physical = physicalOf[logical];
    if (physical == UNMAPPED) {
      return UNMAPPED;
    }
    assert logicalOf[physical] == logical : logical;
    nand.read(physical / pagesPerBlock, physical % pagesPerBlock, 1);
    return physical / pagesPerBlock;
  }

  /** Cleans if it must, and returns the block that took the page. */
  int write(int logical, FtlCleaningListener listener) {
    trim(logical);
    while (writtenPages >= spec.writtenPages()) {
      clean(fullBlocks.takeVictim(), listener);
    }
    return place(logical, hostStripe);
  }

  void trim(int logical) {
    int physical = physicalOf[logical];
    if (physical != UNMAPPED) {
      physicalOf[logical] = UNMAPPED;
      logicalOf[physical] = UNMAPPED;
      int block = physical / pagesPerBlock;
      fullBlocks.update(block, --validPages[block]);
    }
  }

  long copiedPages() {
    return copiedPages;
  }

  private void clean(int victim, FtlCleaningListener listener) {
    for (int page = 0; validPages[victim] > 0; page++) {
      int logical = logicalOf[victim * pagesPerBlock + page];
      if (logical != UNMAPPED) {
        read(logical);
        trim(logical);
        listener.copied(victim, place(logical, copyStripe));
        copiedPages++;
      }
    }
    nand.erase(victim);
    writtenPages -= pagesPerBlock;
    freeByLun.get(spec.geometry().lunOf(victim)).add(victim);
    listener.erased(victim);
  }

  private int place(int logical, StripedPageWriter stripe) {
    int block = stripe.program();
    int physical = block * pagesPerBlock + nand.writtenPages(block) - 1;
    physicalOf[logical] = physical;
    logicalOf[physical] = logical;
    validPages[block]++;
    writtenPages++;
    if (nand.writtenPages(block) == pagesPerBlock) {
      fullBlocks.add(block, validPages[block]);
    }
    return block;
  }

  /**
   * Deals pages out to one open block in each LUN, going from channel to channel. A LUN that has no
   * free block misses its turns until cleaning gives it one.
   */
  private final class StripedPageWriter {
    private static final int NONE = -1;

    private final int[] openByLun;
    private int turn;

    StripedPageWriter() {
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
}
