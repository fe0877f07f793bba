package io.slabwise.kvcache.gc;

import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.write.FrameCommit;
import io.slabwise.kvcache.write.Lanes;
import java.time.InstantSource;

/** The parts of the engine that cleaning works with. */
public record Workshop(
    Plan plan,
    Flash flash,
    SlabPool pool,
    Journals journals,
    Shards shards,
    Addresses addresses,
    Lanes lanes,
    FrameCommit frames,
    InstantSource clock) {

  /**
   * What the settings mean for cleaning.
   *
   * @param store whether every live record must survive
   * @param syncs whether a slab may be erased only once its tombstone is durable
   * @param gathers whether the records of a scan may be moved together
   * @param readers how many slabs may be read at once
   * @param spanBytes the most that one read of records takes in
   * @param reserveSlabs the least low watermark
   */
  public record Plan(
      boolean store,
      boolean syncs,
      boolean gathers,
      int maxItemBytes,
      int readers,
      int pageBytes,
      int spanBytes,
      int maxFrameBytes,
      int reserveSlabs) {}

  long nowSeconds() {
    return clock.millis() / 1000;
  }
}
