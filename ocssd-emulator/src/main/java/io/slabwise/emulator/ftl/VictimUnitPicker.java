package io.slabwise.emulator.ftl;

import java.util.Arrays;

/**
 * Picks the full unit to clean next. There is a list for each count of valid pages, or under FIFO
 * just one. Each starts with its oldest unit, so a policy looks only at the lists' heads.
 */
final class VictimUnitPicker {
  private static final int ABSENT = -1;

  private final FtlVictimPolicy policy;
  private final int units;
  private final int unitPages;

  // Circular lists of unit numbers. The head of list n is the extra node numbered units + n.
  private final int[] next;
  private final int[] previous;
  private final long[] changedAt;
  private long clock;

  VictimUnitPicker(FtlVictimPolicy policy, int units, int unitPages) {
    this.policy = policy;
    this.units = units;
    this.unitPages = unitPages;
    next = new int[units + unitPages + 1];
    Arrays.setAll(next, node -> node < units ? ABSENT : node);
    previous = next.clone();
    changedAt = new long[units];
  }

  void add(int unit, int validPages) {
    int list = units + (policy == FtlVictimPolicy.FIFO ? 0 : validPages);
    next[unit] = list;
    previous[unit] = previous[list];
    next[previous[list]] = unit;
    previous[list] = unit;
    changedAt[unit] = clock++;
  }

  /** Notes that a unit, which need not be full, has lost a valid page. */
  void update(int unit, int validPages) {
    if (next[unit] != ABSENT && policy != FtlVictimPolicy.FIFO) {
      remove(unit);
      add(unit, validPages);
    }
  }

  int takeVictim() {
    int victim = ABSENT;
    double best = -1;
    for (int valid = 0; valid <= unitPages; valid++) {
      int unit = next[units + valid];
      if (unit >= units) {
        continue;
      } else if (policy != FtlVictimPolicy.COST_BENEFIT || valid == 0) {
        return remove(unit);
      }
      double benefit = (double) (clock - changedAt[unit]) * (unitPages - valid) / (2.0 * valid);
      if (benefit > best) {
        best = benefit;
        victim = unit;
      }
    }
    return remove(victim);
  }

  private int remove(int unit) {
    next[previous[unit]] = next[unit];
    previous[next[unit]] = previous[unit];
    next[unit] = ABSENT;
    return unit;
  }
}
