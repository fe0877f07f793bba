package io.slabwise.kvcache.policy;

import org.jspecify.annotations.Nullable;

/** A slab to clean, and which of its live items to move elsewhere first. */
public record Cleaning(SlabView victim, Keep keep) {
  /** The items that survive. */
  public enum Keep {
    /** Quick cleaning. */
    NONE(Integer.MAX_VALUE),
    /** Those that have been hit twice. */
    HIT_TWICE(2),
    /** Those that have been hit. A move takes off one hit, or all if it ends probation. */
    HIT(1),
    /** Copy cleaning. */
    ALL(0);

    private final int leastHits;

    Keep(int leastHits) {
      this.leastHits = leastHits;
    }

    public boolean keeps(int hits) {
      return hits >= leastHits;
    }
  }

  public static @Nullable Cleaning of(@Nullable SlabView victim, Keep keep) {
    return victim == null ? null : new Cleaning(victim, keep);
  }
}
