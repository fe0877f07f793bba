package io.slabwise.kvcache.gc;

import io.slabwise.kvcache.compress.Packer;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool.Claim;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.write.Cargo;
import io.slabwise.kvcache.write.Streams.Origin;
import io.slabwise.libssd.Memory;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Moves the records that a scan found far apart to one place, where the next scan gets them in one
 * read. It moves them as cleaning does, but needs no read of its own, and nothing depends on it.
 */
public final class Gatherer implements AutoCloseable {
  /** A larger record is worth a read of its own. */
  public static final int MAX_RECORD_BYTES = 16 * ByteSizes.KIB;

  private static final int MAX_WAITING_BYTES = 2 * ByteSizes.MIB;

  /** In a fuller store, cleaning would copy several bytes for each one moved here. */
  private static final double MAX_LIVE_SHARE = 2.0 / 3;

  /** A copy of the record that had this home in the filling of its slab with this seed. */
  @SuppressWarnings("ArrayRecordComponent")
  public record Stray(long hash, long home, long slabSeed, byte[] record) {}

  private final Workshop shop;
  private final @Nullable Packer packer;
  private final Memory scratch = Memory.allocate(MAX_RECORD_BYTES);
  private final Cargo cargo = new Cargo();
  private final Queue<Stray> waiting = new ConcurrentLinkedQueue<>();
  private final AtomicLong waitingBytes = new AtomicLong();
  private volatile boolean hasRoom;

  public Gatherer(Workshop shop, @Nullable Packer packer) {
    this.shop = shop;
    this.packer = packer;
  }

  /** Any thread. */
  public boolean wantsMore() {
    return hasRoom && waitingBytes.get() < MAX_WAITING_BYTES;
  }

  /** Takes records that should lie in this order, or ignores them. Any thread. */
  public void offer(List<Stray> strays) {
    if (wantsMore()) {
      waitingBytes.addAndGet(strays.stream().mapToLong(stray -> stray.record.length).sum());
      waiting.addAll(strays);
    }
  }

  public void step() {
    if (!shop.plan().gathers()) {
      return;
    }
    double flashBytes = (double) shop.pool().usableSlabs() * (double) shop.flash().slabBytes();
    hasRoom = (double) shop.shards().classBytes() < MAX_LIVE_SHARE * flashBytes;
    for (Stray stray = waiting.peek(); stray != null && move(stray); stray = waiting.peek()) {
      waitingBytes.addAndGet(-waiting.remove().record.length);
    }
  }

  @Override
  public void close() {
    scratch.close();
  }

  /** Returns false if it must wait. */
  private boolean move(Stray stray) {
    Slab slab = shop.flash().slab(shop.addresses().slab(stray.home));
    if (slab.seed() != stray.slabSeed || slab.state() == Slab.State.CLEANING || !isLive(stray)) {
      return true;
    }
    if (shop.pool().freeSlabs() < shop.plan().reserveSlabs()) {
      return false;
    }
    scratch.buffer().put(0, stray.record);
    cargo.of(scratch.buffer(), 0, stray.record.length, stray.hash, stray.home).packWith(packer);
    if (!shop.lanes().add(cargo, Origin.MOVED, Claim.WRITES)) {
      return false;
    }
    slab.pendingCopies++;
    shop.flash().counters().increment(Stat.ITEMS_GATHERED);
    return true;
  }

  private boolean isLive(Stray stray) {
    Shard shard = shop.shards().of(stray.hash);
    synchronized (shard) {
      return shard.homes().slotOf(stray.hash, stray.home) != Index.NO_SLOT;
    }
  }
}
