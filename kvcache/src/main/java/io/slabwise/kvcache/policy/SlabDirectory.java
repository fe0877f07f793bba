package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import java.nio.ByteBuffer;

/** Finds slabs by their numbers, so that a queue need keep no object for any. */
public interface SlabDirectory {
  int channels();

  int slabsOn(int channel);

  NumberedSlab slab(int channel, int place);

  /** Zeros outside the heap, which last as long as the slabs. */
  ByteBuffer allocate(int bytes);
}
