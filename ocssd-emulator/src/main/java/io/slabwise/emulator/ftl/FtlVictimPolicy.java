package io.slabwise.emulator.ftl;

/** How the drive chooses a block, or a reclaim unit, to clean. */
public enum FtlVictimPolicy {
  /** The one with the fewest valid pages. */
  GREEDY,
  /** The one that was filled first. */
  FIFO,
  /** The one with the most age x (1 - u) / 2u, where u is its valid share. */
  COST_BENEFIT
}
