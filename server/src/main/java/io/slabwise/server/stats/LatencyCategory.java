package io.slabwise.server.stats;

/** The kinds of request that are timed apart, from being parsed to having a reply. */
public enum LatencyCategory {
  /** A get that needed no device read: a hit in DRAM, or a miss. */
  GET_MEMORY,
  GET_FLASH,
  /** Anything that may change an item. */
  WRITE;

  /** About one request in this many is timed, since reading the clock costs as much as parsing. */
  public static final int SAMPLE_PERIOD = 61;
}
