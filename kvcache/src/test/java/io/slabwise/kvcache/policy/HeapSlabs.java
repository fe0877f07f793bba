package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import java.nio.ByteBuffer;
import java.util.function.BiFunction;

/** A directory of slabs that a test makes up. */
record HeapSlabs(int channels, int places, BiFunction<Integer, Integer, NumberedSlab> slabs)
    implements SlabDirectory {
  @Override
  public int slabsOn(int channel) {
    return places;
  }

  @Override
  public NumberedSlab slab(int channel, int place) {
    return slabs.apply(channel, place);
  }

  @Override
  public ByteBuffer allocate(int bytes) {
    return ByteBuffer.allocate(bytes);
  }
}
