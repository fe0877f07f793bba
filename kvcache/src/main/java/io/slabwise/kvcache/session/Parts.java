package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Owners;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.gc.Gatherer;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.CasLease;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Admission;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.shard.Signals;
import java.time.InstantSource;
import java.util.function.Consumer;

/** The parts of the engine that all sessions share. */
public record Parts(
    Rules rules,
    KeyHash hash,
    Shards shards,
    Flash flash,
    Addresses addresses,
    Journals journals,
    CasLease cas,
    Admission admission,
    Signals signals,
    Gatherer gatherer,
    Owners owners,
    InstantSource clock,
    FlushAll flushAll) {
  long hashOf(Request request) {
    return hash.of(request.key, request.keyBytes);
  }

  Slab slabOf(long address) {
    return flash.slab(addresses.slab(address));
  }

  /**
   * What the settings mean for a request.
   *
   * @param commits whether a change is answered only once it is on flash
   * @param promotes whether a record read from flash is kept in DRAM
   */
  public record Rules(
      boolean store, boolean commits, boolean promotes, int maxItemBytes, int readBufferBytes) {}

  /** Called on the background thread, and answers there. */
  @FunctionalInterface
  public interface FlushAll {
    void at(long seconds, Consumer<Outcome> done);
  }
}
