package io.slabwise.kvcache.policy;

/** Hears what happens to the slabs that could be cleaned, on the background thread. */
public interface FullSlabListener {
  /** A slab with the numbers that a queue files it by. Both count from 0. */
  interface NumberedSlab extends SlabView {
    int id();

    int channelId();
  }

  void filled(NumberedSlab slab);

  /** Some of its records have died or been read. One call may stand for many changes. */
  default void changed(NumberedSlab slab) {}

  /** It is being cleaned, or its drive is lost. */
  void left(NumberedSlab slab);
}
