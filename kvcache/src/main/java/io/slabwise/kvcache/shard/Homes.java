package io.slabwise.kvcache.shard;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Counters;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Ghosts;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.journal.Journals;
import java.util.function.LongPredicate;

/**
 * What the background thread does to a shard's items: it gives them homes on flash, moves them to
 * others, and takes them away. Callers hold the shard's monitor.
 */
public final class Homes {
  private final Shard shard;
  private final Index index;
  private final DramLog dram;
  private final Backlog backlog;
  private final Counters counters;
  private final Ghosts ghosts;
  private final Journals journals;

  Homes(Shard shard, Ghosts ghosts, Journals journals) {
    this.shard = shard;
    this.ghosts = ghosts;
    this.journals = journals;
    index = shard.index();
    dram = shard.dram();
    backlog = shard.backlog();
    counters = shard.counters();
  }

  /** The slot that keeps the record at a flash address alive, if any does. */
  public int slotOf(long hash, long home) {
    int slot = index.find(hash);
    while (slot != Index.NO_SLOT && shard.home(slot) != home) {
      slot = index.findAfter(hash, slot);
    }
    return slot;
  }

  /**
   * A dirty resident's frame is on flash. Returns the address of the record that this makes dead:
   * the one it replaces, if any, or its own if the item has gone meanwhile.
   */
  public long commit(int resident, long home) {
    dram.pin(resident, -1);
    backlog.frameEnded();
    if (dram.is(resident, DramLog.DEAD)) {
      return home;
    }
    long replaced = dram.home(resident);
    int recordBytes = dram.recordBytes(resident);
    backlog.remove(resident, recordBytes);
    shard.count(0, Addresses.bytes(home) - SizeClass.roundUp(recordBytes));
    dram.setHome(resident, home);
    return replaced;
  }

  /** A dirty resident's frame will never be written, so its item is evicted. */
  public void abandon(int resident) {
    dram.pin(resident, -1);
    backlog.frameEnded();
    if (!dram.is(resident, DramLog.DEAD)) {
      shard.remove(index.slotOf(dram.hash(resident), Addresses.inDram(resident)));
      counters.increment(Stat.EVICTIONS);
    }
  }

  /** Evicts a dirty resident that is due but not admitted to flash. Its key is remembered. */
  public void turnAway(int resident) {
    long hash = dram.hash(resident);
    backlog.turnedAway(dram.recordBytes(resident));
    shard.remove(index.slotOf(hash, Addresses.inDram(resident)));
    ghosts.add(hash);
    counters.increment(Stat.NOT_ADMITTED);
  }

  /** A copy of a record is on flash. Returns the address of whichever of the two is now dead. */
  public long move(long hash, long from, long to, boolean spendsHit) {
    int slot = slotOf(hash, from);
    if (slot == Index.NO_SLOT) {
      return to;
    }
    long address = index.address(slot);
    if (!shard.isDirty(slot)) {
      shard.count(0, Addresses.bytes(to) - Addresses.bytes(from));
    }
    if (Addresses.isInDram(address)) {
      dram.setHome(Addresses.dramOffset(address), to);
    } else {
      address = to;
    }
    int hits = index.hits(slot);
    if (spendsHit) {
      hits = shard.slabOf(from).probation ? 0 : Math.max(0, hits - 1);
    }
    index.set(slot, address, hits);
    return from;
  }

  /** Lets go of a record whose whole slab is under a tombstone. */
  public void drop(long hash, long home, Stat reason) {
    int slot = slotOf(hash, home);
    if (slot != Index.NO_SLOT && dropHome(slot, reason) && reason == Stat.EVICTIONS) {
      ghosts.add(hash);
    }
  }

  /** As {@link #drop} for records whose hashes are not known. */
  void sweep(LongPredicate isDroppedHome) {
    for (int slot = 0; slot < index.bytes(); slot += Index.ENTRY_BYTES) {
      long home = shard.home(slot);
      if (home != Addresses.NONE && isDroppedHome.test(home)) {
        dropHome(slot, Stat.EVICTIONS);
      }
    }
  }

  /** Returns whether an item went; a dirty one only loses the record that it replaces. */
  private boolean dropHome(int slot, Stat reason) {
    long home = shard.home(slot);
    journals.countDead(home);
    if (shard.isDirty(slot)) {
      dram.setHome(Addresses.dramOffset(index.address(slot)), Addresses.NONE);
      return false;
    }
    shard.release(slot);
    index.remove(slot);
    counters.increment(reason);
    return true;
  }
}
