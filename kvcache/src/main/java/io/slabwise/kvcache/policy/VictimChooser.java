package io.slabwise.kvcache.policy;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Chooses what to clean, at a cost that does not grow with the drive: it is never shown all slabs,
 * but keeps its own queues from what its listeners hear. An instance serves one engine.
 */
public interface VictimChooser {
  /**
   * The flash at the moment of a choice. See {@link FlashView} for what the figures mean.
   *
   * @param channels those that the victim may be on, least loaded first; each has a full slab
   */
  record FlashState(
      List<Integer> channels,
      int freeSlabs,
      int totalSlabs,
      Watermarks watermarks,
      boolean starved,
      double liveShare,
      long nowSeconds) {
    public boolean isBelowLowWatermark() {
      return freeSlabs < watermarks.lowSlabs();
    }

    public List<Integer> idlestChannel() {
      return channels.subList(0, 1);
    }
  }

  /** Asked once, before the first choice. A {@link SlabQueue} is the usual listener. */
  List<FullSlabListener> listeners();

  /** Whether it looks at {@link SlabView#usedOrder}. If not, gets are spared its upkeep. */
  default boolean needsOrderOfUse() {
    return true;
  }

  /**
   * Whether wear levelling waits until no slab is being copied. Two full slabs that are copied at
   * once can use up the free ones before either is done, and then items are given up.
   */
  default boolean levelsWearAlone() {
    return false;
  }

  /** Says that a clean stop has begun, so that no request waits for the writes that starve. */
  default void noteStopping() {}

  /** As {@link CleaningPolicy#choose}. */
  @Nullable Cleaning choose(FlashState flash);
}
