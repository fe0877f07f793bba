package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;

/**
 * What the engine owes its users. This is the one place that tells a cache from a store; all other
 * code asks for the guarantee that it depends on.
 *
 * @param mayEvict whether a live item may be dropped, to make room or to get past a fault
 * @param mustCommit whether a change is answered only once it is on flash, and the record that it
 *     replaces stays alive until then
 * @param mustSync whether the drive must also have flushed it, so that it outlasts a power cut
 * @param damageIsError whether an item that cannot be read is an error rather than a miss
 */
public record Guarantees(
    boolean mayEvict, boolean mustCommit, boolean mustSync, boolean damageIsError) {
  static Guarantees of(Mode mode, Durability durability) {
    boolean syncs = durability == Durability.SYNC;
    return switch (mode) {
      case CACHE -> new Guarantees(true, syncs, syncs, false);
      case STORE -> new Guarantees(false, true, syncs, true);
    };
  }

  public static boolean mayEvictIn(Mode mode) {
    return of(mode, defaultDurability(mode)).mayEvict();
  }

  static Durability defaultDurability(Mode mode) {
    return mode == Mode.STORE ? Durability.SYNC : Durability.BUFFERED;
  }
}
