package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.NandGeometry;
import java.util.Arrays;

/**
 * Picks the full block to clean next. There is a list for each count of valid pages, or under FIFO
 * just one. Each starts with its oldest block, so a policy looks only at the lists' heads.
 */
final class VictimBlockPicker {
  private static final int ABSENT = -1;

  private final FtlVictimPolicy policy;
  private final int blocks;
  private final int pagesPerBlock;

  // Circular lists of block numbers. The head of list n is the extra node numbered blocks + n.
  private final int[] next;
  private final int[] previous;
  private final long[] changedAt;
  private long clock;

  VictimBlockPicker(FtlVictimPolicy policy, NandGeometry geometry) {
    this.policy = policy;
    blocks = geometry.blocks();
    pagesPerBlock = geometry.pagesPerBlock();
    next = new int[blocks + pagesPerBlock + 1];
    Arrays.setAll(next, node -> node < blocks ? ABSENT : node);
    previous = next.clone();
    changedAt = new long[blocks];
  }

  void add(int block, int validPages) {
    int list = blocks + (policy == FtlVictimPolicy.FIFO ? 0 : validPages);
    next[block] = list;
    previous[block] = previous[list];
    next[previous[list]] = block;
    previous[list] = block;
    changedAt[block] = clock++;
  }

  /** Notes that a block, which need not be full, has lost a valid page. */
  void update(int block, int validPages) {
    if (next[block] != ABSENT && policy != FtlVictimPolicy.FIFO) {
      remove(block);
      add(block, validPages);
    }
  }

  int takeVictim() {
    int victim = ABSENT;
    double best = -1;
    for (int valid = 0; valid <= pagesPerBlock; valid++) {
      int block = next[blocks + valid];
      if (block >= blocks) {
        continue;
      } else if (policy != FtlVictimPolicy.COST_BENEFIT || valid == 0) {
        return remove(block);
      }
      double benefit =
          (double) (clock - changedAt[block]) * (pagesPerBlock - valid) / (2.0 * valid);
      if (benefit > best) {
        best = benefit;
        victim = block;
      }
    }
    return remove(victim);
  }

  private int remove(int block) {
    next[previous[block]] = next[block];
    previous[next[block]] = previous[block];
    next[block] = ABSENT;
    return block;
  }
}
