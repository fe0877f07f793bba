package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A page-mapped flash translation layer: any logical page may lie in any physical one. It acts on
 * the NAND at once, which checks each step against its rules, and tells a listener what took time.
 * Each of the host's streams fills reclaim units of its own, and so do cleaning's copies, which
 * keeps cold data together.
 *
 * <p>The LUNs form groups, and a unit has one block in each LUN of a group. Physical pages are
 * numbered unit by unit.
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
  private final int unitBlocks;
  private final int unitPages;
  private final int[] physicalOf;
  private final int[] logicalOf;
  private final int[] validPages;
  private final List<Deque<Integer>> freeByGroup;
  private final VictimUnitPicker fullUnits;
  private final List<StripedPageWriter> hostStripes;
  private final StripedPageWriter copyStripe;
  private int writtenPages;
  private long copiedPages;

  PageMappedFtl(SsdSpec spec, Nand nand) {
    this.spec = spec;
    this.nand = nand;
    NandGeometry geometry = spec.geometry();
    unitBlocks = spec.units().blocks();
    unitPages = unitBlocks * geometry.pagesPerBlock();
    int units = geometry.blocks() / unitBlocks;
    physicalOf = new int[spec.userPages()];
    logicalOf = new int[units * unitPages];
    Arrays.fill(physicalOf, UNMAPPED);
    Arrays.fill(logicalOf, UNMAPPED);
    validPages = new int[units];
    freeByGroup =
        Stream.<Deque<Integer>>generate(ArrayDeque::new)
            .limit(geometry.luns() / unitBlocks)
            .toList();
    IntStream.range(0, units).forEach(this::free);
    fullUnits = new VictimUnitPicker(spec.policy(), units, unitPages);
    hostStripes =
        Stream.generate(StripedPageWriter::new).limit(spec.units().hostStreams()).toList();
    copyStripe = new StripedPageWriter();
  }

  /** Returns the block that was read, or {@link #UNMAPPED}. */
  int read(int logical) {
    int physical = physicalOf[logical];
    if (physical == UNMAPPED) {
      return UNMAPPED;
    }
    assert logicalOf[physical] == logical : logical;
    nand.read(blockOf(physical), pageInBlock(physical), 1);
    return blockOf(physical);
  }

  /** Cleans if it must, and returns the block that took the page. Streams count from 1. */
  int write(int logical, int stream, FtlCleaningListener listener) {
    trim(logical);
    while (writtenPages >= spec.writtenPages()) {
      clean(fullUnits.takeVictim(), listener);
    }
    return place(logical, hostStripes.get(Math.max(0, stream - 1)));
  }

  void trim(int logical) {
    int physical = physicalOf[logical];
    if (physical != UNMAPPED) {
      physicalOf[logical] = UNMAPPED;
      logicalOf[physical] = UNMAPPED;
      int unit = physical / unitPages;
      fullUnits.update(unit, --validPages[unit]);
    }
  }

  long copiedPages() {
    return copiedPages;
  }

  private void clean(int victim, FtlCleaningListener listener) {
    int first = victim * unitPages;
    for (int physical = first; validPages[victim] > 0; physical++) {
      int logical = logicalOf[physical];
      if (logical != UNMAPPED) {
        int fromBlock = read(logical);
        trim(logical);
        listener.copied(fromBlock, place(logical, copyStripe));
        copiedPages++;
      }
    }
    for (int physical = first; physical < first + unitBlocks; physical++) {
      nand.erase(blockOf(physical));
      listener.erased(blockOf(physical));
    }
    writtenPages -= unitPages;
    free(victim);
  }

  private void free(int unit) {
    freeByGroup.get(unit / nand.geometry().blocksPerLun()).add(unit);
  }

  private int place(int logical, StripedPageWriter stripe) {
    int physical = stripe.nextPage();
    nand.program(blockOf(physical), pageInBlock(physical), 1);
    physicalOf[logical] = physical;
    logicalOf[physical] = logical;
    int unit = physical / unitPages;
    validPages[unit]++;
    writtenPages++;
    if ((physical + 1) % unitPages == 0) {
      fullUnits.add(unit, validPages[unit]);
    }
    return blockOf(physical);
  }

  /** A unit's pages go from block to block, and both groups and blocks from channel to channel. */
  private int blockOf(int physical) {
    NandGeometry geometry = nand.geometry();
    int unit = physical / unitPages;
    int turn = physical % unitBlocks * freeByGroup.size() + unit / geometry.blocksPerLun();
    int lun = turn % geometry.channels() * geometry.lunsPerChannel() + turn / geometry.channels();
    return lun * geometry.blocksPerLun() + unit % geometry.blocksPerLun();
  }

  private int pageInBlock(int physical) {
    return physical % unitPages / unitBlocks;
  }

  /**
   * Deals pages out to one open unit in each group. A group that has no free unit misses its turns
   * until cleaning gives it one.
   */
  private final class StripedPageWriter {
    private static final int NONE = -1;

    private final int[] nextByGroup = new int[freeByGroup.size()];
    private int group;

    StripedPageWriter() {
      Arrays.fill(nextByGroup, NONE);
    }

    /** The drive's reserve ensures that there is one. */
    int nextPage() {
      do {
        group = (group + 1) % nextByGroup.length;
      } while (nextByGroup[group] == NONE && freeByGroup.get(group).isEmpty());
      int physical =
          nextByGroup[group] == NONE
              ? freeByGroup.get(group).remove() * unitPages
              : nextByGroup[group];
      nextByGroup[group] = (physical + 1) % unitPages == 0 ? NONE : physical + 1;
      return physical;
    }
  }
}
