package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.policy.StreamLayout;
import java.util.function.IntPredicate;

/**
 * Tells the index where records are on flash, as writing and cleaning put them there, move them and
 * take them away. A record is named by its key's hash and its address, since its key is seldom at
 * hand. Each call takes the lock of the record's shard.
 */
public final class RecordLocations {
  /** In place of a rank: the record is dead, or is not to be copied. */
  public static final int NO_COPY = -1;

  /** As a cursor: the whole index has been searched. */
  public static final long SEARCHED = -1;

  /** Where an item is on flash, or {@link RecordAddresses#NONE}, and whether it has been read. */
  public record Location(long flashAddress, boolean wasHit) {}

  private final Shards shards;
  private final RecordAddresses addresses;
  private final Journals journals;
  private final boolean mustCommit;
  private final boolean dramAddsRoom;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  /** With {@code dramAddsRoom}, an item that is in DRAM stays there when its slab is evicted. */
  public RecordLocations(
      Shards shards,
      RecordAddresses addresses,
      Journals journals,
      Guarantees guarantees,
      boolean dramAddsRoom) {
    this.dramAddsRoom = dramAddsRoom;
    this.shards = shards;
    this.addresses = addresses;
    this.journals = journals;
    mustCommit = guarantees.mustCommit();
  }

  /** How the addresses that it takes and gives are laid out. */
  public RecordAddresses addresses() {
    return addresses;
  }

  /** The sum of the size classes of all items, a moment old. */
  public long liveClassBytes() {
    return shards.classBytes();
  }

  /** Loads the index buckets of some of a frame's records into the processor's cache, together. */
  @SuppressWarnings("GuardedBy") // What it reads is not used.
  public void prefetch(FrameSummary summary, int from, int to) {
    long sum = 0;
    for (int record = from; record < to; record++) {
      long hash = summary.hash(record);
      sum += shards.of(hash).index().touchBoth(hash);
    }
    touched = sum;
  }

  /** Only a guess: the first slot of the hash's tag may be another key's. */
  public Location locate(long hash) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      int slot = shard.index().find(hash);
      return slot == Index.NO_SLOT || !shard.isOnFlash(slot)
          ? new Location(RecordAddresses.NONE, false)
          : new Location(
              shard.flashAddress(slot), shard.history().wasHit(shard.index().state(slot)));
    }
  }

  /** The expiry time of a record at a flash address, given the one that it bears. */
  public long expiryOf(long address, long ownSeconds) {
    return journals.touches().expiryOf(address, ownSeconds);
  }

  public boolean isLive(long hash, long address) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      return shard.slotOf(hash, address) != Index.NO_SLOT;
    }
  }

  /**
   * The rank among the streams for a copy of the record at a flash address, or {@link #NO_COPY}.
   */
  public int rankOfCopy(long hash, long address, Keep keep) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      int slot = shard.slotOf(hash, address);
      if (slot == Index.NO_SLOT || (keep != Keep.ALL && isHotInDram(shard, slot))) {
        return NO_COPY;
      }
      int state = shard.index().state(slot);
      int sizeClass = RecordAddresses.sizeClass(address);
      if (!keep.keeps(shard.history().hits(state, sizeClass))) {
        return NO_COPY;
      }
      // What has outlasted a slab's life is kept apart from new items, whatever it is worth.
      return Math.max(StreamLayout.LEAST_PROVEN_RANK, shard.history().rank(state, sizeClass, true));
    }
  }

  /**
   * Says that a record from DRAM or another slab is now on flash at {@code target}. That leaves a
   * record dead: the one it replaces, or itself if its item has gone meanwhile. Where writes must
   * be committed, a replaced one is returned, and its tombstone is the caller's to write.
   */
  public long noteWritten(long hash, long source, long target, boolean lowersHits) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      long dead =
          RecordAddresses.isInDram(source)
              ? writtenFromDram(shard, RecordAddresses.dramOffset(source), target)
              : copiedFromFlash(shard, shard.slotOf(hash, source), target, lowersHits);
      if (dead == RecordAddresses.NONE || (mustCommit && dead != target)) {
        return dead;
      }
      journals.logTombstone(dead);
      return RecordAddresses.NONE;
    }
  }

  /** Takes off the hits that a move would, for a record that cleaning keeps where it is. */
  public void lowerHits(long hash, long address) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      int slot = shard.slotOf(hash, address);
      if (slot != Index.NO_SLOT) {
        lowerHits(shard, slot, address);
      }
    }
  }

  /** Evicts the item of a record in DRAM whose frame will never be written. */
  public void abandon(long hash, long source) {
    int resident = RecordAddresses.dramOffset(source);
    Shard shard = shards.of(hash);
    synchronized (shard) {
      shard.dram().pin(resident, -1);
      shard.backlog().frameEnded();
      if (!shard.dram().is(resident, DramLog.DEAD)) {
        shard.remove(shard.index().slotOf(hash, source));
        shard.stats().increment(Stat.EVICTIONS);
      }
    }
  }

  /** Removes an expired record, and returns false if that would have to wait. */
  public boolean removeExpired(long hash, long address, byte[] key, int keyBytes) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      int slot = shard.slotOf(hash, address);
      if (slot == Index.NO_SLOT) {
        return true;
      }
      if (shard.isDirty(slot) || !journals.haveRoomFor(1)) {
        return false;
      }
      shard.remove(slot, hash, key, keyBytes);
      shard.stats().increment(Stat.RECLAIMED);
      return true;
    }
  }

  /** Lets go of a record whose whole slab has a tombstone. */
  public void drop(long hash, long address, Stat reason) {
    Shard shard = shards.of(hash);
    synchronized (shard) {
      int slot = shard.slotOf(hash, address);
      if (slot == Index.NO_SLOT) {
        return;
      }
      int state = shard.index().state(slot);
      if (reason == Stat.EVICTIONS && dramAddsRoom && shard.dramOnly().canTake(slot)) {
        journals.countDead(address);
        shard.dramOnly().takeFromFlash(slot);
      } else if (shard.dropFlashRecord(slot, reason)) {
        shard.history().noteRemoved(hash, state, reason == Stat.EVICTIONS);
      }
    }
  }

  /**
   * As {@link #drop}, for a slab whose hashes cannot be read. It searches one table of the index,
   * and returns the cursor of the next, or {@link #SEARCHED}. A search starts at cursor 0.
   */
  public long dropSomeIn(Slab slab, long cursor) {
    int number = (int) (cursor >>> Integer.SIZE);
    Shard shard = shards.all().get(number);
    synchronized (shard) {
      int end = Math.min((int) cursor + shard.index().tableBytes(), shard.index().slotsEnd());
      dropAmong(shard, (int) cursor, end, slabId -> slabId == slab.id());
      if (end < shard.index().slotsEnd()) {
        return ((long) number << Integer.SIZE) | end;
      }
    }
    return number + 1 < shards.all().size() ? (number + 1L) << Integer.SIZE : SEARCHED;
  }

  /** As {@link #drop}, for a drive that is lost. It searches the whole index. */
  public void dropAllOn(Drive drive) {
    for (Shard shard : shards.all()) {
      synchronized (shard) {
        dropAmong(shard, 0, shard.index().slotsEnd(), id -> addresses.table().drive(id) == drive);
      }
    }
  }

  /** Forgets every item, once every slab has a tombstone. */
  public void clear() {
    shards.clear();
    journals.touches().clear();
  }

  /** The slots must be whole tables, since an insert can move an entry back within its table. */
  @GuardedBy("shard")
  private void dropAmong(Shard shard, int firstSlot, int endSlot, IntPredicate isDroppedSlab) {
    for (int slot = firstSlot; slot < endSlot; slot += Index.ENTRY_BYTES) {
      long address = shard.flashAddress(slot);
      if (address != RecordAddresses.NONE && isDroppedSlab.test(addresses.slabId(address))) {
        shard.dropFlashRecord(slot, Stat.EVICTIONS);
      }
    }
  }

  /** Whether the slot's item would need no copy, were its slab evicted. */
  @GuardedBy("shard")
  boolean isHotInDram(Shard shard, int slot) {
    return dramAddsRoom
        && shard.dramOnly().canTake(slot)
        && shard.dram().wasUsed(RecordAddresses.dramOffset(shard.index().address(slot)));
  }

  @GuardedBy("shard")
  private static long writtenFromDram(Shard shard, int resident, long target) {
    DramLog dram = shard.dram();
    dram.pin(resident, -1);
    shard.backlog().frameEnded();
    if (dram.is(resident, DramLog.DEAD)) {
      return target;
    }
    long replaced = dram.flashAddress(resident);
    int recordBytes = dram.recordBytes(resident);
    shard.backlog().remove(resident, recordBytes);
    shard.count(0, RecordAddresses.bytes(target) - SizeClass.roundUp(recordBytes));
    dram.setFlashAddress(resident, target);
    return replaced;
  }

  @GuardedBy("shard")
  private long copiedFromFlash(Shard shard, int slot, long target, boolean lowersHits) {
    if (slot == Index.NO_SLOT) {
      return target;
    }
    long source = shard.flashAddress(slot);
    long address = shard.index().address(slot);
    if (!shard.isDirty(slot)) {
      shard.count(0, RecordAddresses.bytes(target) - RecordAddresses.bytes(source));
    }
    if (RecordAddresses.isInDram(address)) {
      shard.dram().setFlashAddress(RecordAddresses.dramOffset(address), target);
    } else {
      address = target;
    }
    shard.index().setAddress(slot, address);
    if (lowersHits) {
      lowerHits(shard, slot, source);
    }
    return source;
  }

  @GuardedBy("shard")
  private void lowerHits(Shard shard, int slot, long source) {
    boolean fromProbation = addresses.table().onProbation(addresses.slabId(source));
    Index index = shard.index();
    index.setState(slot, shard.history().afterCopy(index.state(slot), fromProbation));
  }
}
