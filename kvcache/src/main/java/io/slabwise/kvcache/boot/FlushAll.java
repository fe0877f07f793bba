package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.shard.Admission;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Signals;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.Consumer;

/**
 * Empties the cache, now or at a given time, with one tombstone for each drive. Each journal counts
 * its flushes, so after a crash the next start finishes one that reached any drive.
 */
final class FlushAll {
  private record Order(long atSeconds, Consumer<Outcome> done) {}

  private final Workshop shop;
  private final Signals signals;
  private final Admission admission;
  private final Queue<Order> orders = new ArrayDeque<>();

  FlushAll(Workshop shop, Signals signals, Admission admission) {
    this.admission = admission;
    this.shop = shop;
    this.signals = signals;
  }

  /** Takes over a flush that an earlier run was asked for. */
  void resume(long atSeconds) {
    admission.flushAt(atSeconds);
  }

  void request(long atSeconds, Consumer<Outcome> done) {
    orders.add(new Order(atSeconds, done));
    signals.kick();
  }

  void cancel() {
    admission.flushAt(0);
  }

  void step() {
    flushIfDue();
    while (!orders.isEmpty() && shop.journals().haveRoomFor(0)) {
      Order order = orders.remove();
      long atSeconds = Math.max(1, order.atSeconds);
      shop.journals().set(Fact.FLUSH_AT_SECONDS, atSeconds);
      admission.flushAt(atSeconds);
      flushIfDue();
      if (shop.plan().syncs()) {
        shop.journals().flush(ok -> order.done.accept(ok ? Outcome.DONE : Outcome.DEVICE_ERROR));
      } else {
        order.done.accept(Outcome.DONE);
      }
    }
  }

  void dropEverything() {
    shop.journals().all().forEach(Journal::dropAll);
    shop.lanes().clear();
    shop.frames().clear();
    shop.shards().forEachLocked(Shard::clear);
    for (Slab slab : shop.flash().slabs()) {
      slab.beginGeneration(0);
      slab.pendingCopies = 0;
    }
  }

  private void flushIfDue() {
    if (admission.isFlushDue(shop.clock())) {
      dropEverything();
      shop.journals().set(Fact.FLUSH_AT_SECONDS, 0);
      admission.flushAt(0);
    }
  }
}
