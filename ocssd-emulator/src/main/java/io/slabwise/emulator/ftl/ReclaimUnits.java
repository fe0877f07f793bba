package io.slabwise.emulator.ftl;

/**
 * What a conventional SSD fills and cleans as one.
 *
 * @param blocks in each unit, all in different LUNs; a divisor of the drive's LUNs
 * @param handles how many write streams the host may choose from, each of which fills its own
 *     units; 0 on a drive without Flexible Data Placement
 */
public record ReclaimUnits(int blocks, int handles) {
  public static final ReclaimUnits SINGLE_BLOCKS = new ReclaimUnits(1, 0);

  /** Writes without a hint go to the first stream. */
  int hostStreams() {
    return Math.max(1, handles);
  }
}
