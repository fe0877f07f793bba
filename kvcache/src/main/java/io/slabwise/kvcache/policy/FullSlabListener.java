package io.slabwise.kvcache.policy;

import io.slabwise.libssd.WriteStreams;

/** Hears what happens to the slabs that could be cleaned, on the background thread. */
public interface FullSlabListener {
  /** A slab with the numbers that a queue files it by. All count from 0. */
  interface NumberedSlab extends SlabView {
    /** Its number among the slabs of all drives. */
    int id();

    int channelId();

    /** Its number among the slabs of its channel. */
    int place();

    /** The write stream of its drive that it went to, from 1, if the drive has any. */
    default int writeStream() {
      return WriteStreams.NO_HINT;
    }

    /** How many slabs it stands for: more than one if it is the head of a chain. */
    default int slabCount() {
      return 1;
    }
  }

  /** Comes first, and once. The slabs that are full already follow, in any order. */
  default void start(SlabDirectory slabs) {}

  void filled(NumberedSlab slab);

  /** Some of its records have died or been read. One call may stand for many changes. */
  default void changed(NumberedSlab slab) {}

  /**
   * It is being cleaned. A lost drive's slabs do not leave; no choice offers their channels again.
   */
  void left(NumberedSlab slab);
}
