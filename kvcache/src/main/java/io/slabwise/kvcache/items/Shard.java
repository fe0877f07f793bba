package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabTable;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.PromotionPolicy;
import io.slabwise.kvcache.policy.UseHistory;
import java.util.function.IntToLongFunction;

/**
 * The items of one range of hashes: its index, DRAM tier and backlog, kept in step under one lock.
 * It keeps the rule that <i>a record on flash leaves the index only under a tombstone</i>.
 *
 * <p>Nothing waits for I/O with the lock. docs/architecture.md gives the order of all locks.
 */
final class Shard {
  private static final int HUGE_PAGES_FROM_BYTES = 32 << 20;

  /** Rewriting a smaller record costs little more than noting its touch, and takes no memory. */
  private static final int LEAST_TOUCHED_BYTES = 256;

  private final ShardSettings settings;
  private final Guarantees guarantees;
  private final RecordAddresses addresses;
  private final Journals journals;
  private final OrderedKeys keys;
  private final StoreTotals totals;

  @GuardedBy("this")
  private final Index index;

  @GuardedBy("this")
  private final DramLog dram;

  @GuardedBy("this")
  private final DramOnlyItems dramOnly = new DramOnlyItems(this);

  @GuardedBy("this")
  private final WriteBacklog backlog;

  @GuardedBy("this")
  private final UseHistory history;

  @GuardedBy("this")
  private final PromotionPolicy promotion;

  @GuardedBy("this")
  private final EngineStats stats = new EngineStats();

  @GuardedBy("this")
  private long items;

  /** The sum of the size classes of its items, as on flash once they are there. */
  @GuardedBy("this")
  private long classBytes;

  @GuardedBy("this")
  private int lastIndexBytes;

  @SuppressWarnings("GuardedBy") // The index calls it within an insert, which holds the lock.
  private final IntToLongFunction worth = this::worth;

  Shard(
      ShardSettings settings,
      Guarantees guarantees,
      RecordAddresses addresses,
      Journals journals,
      OrderedKeys keys,
      StoreTotals totals,
      UseHistory history,
      Runnable wakeBackground) {
    this.settings = settings;
    this.guarantees = guarantees;
    this.addresses = addresses;
    this.journals = journals;
    this.keys = keys;
    this.totals = totals;
    boolean hugePages = settings.sharedBytes() >= HUGE_PAGES_FROM_BYTES;
    index =
        new Index(
            settings.indexBytes(),
            settings.shardBits(),
            addresses.bits(),
            history.stateBits(),
            hugePages);
    this.history = history;
    dram = new DramLog(index, dramOnly, settings.segments(), settings.segmentBytes(), hugePages);
    backlog = new WriteBacklog(dram, settings.backlog(), totals, wakeBackground);
    promotion = new PromotionPolicy(settings.sharedBytes());
    shareMemory();
  }

  @GuardedBy("this")
  Index index() {
    return index;
  }

  @GuardedBy("this")
  DramLog dram() {
    return dram;
  }

  @GuardedBy("this")
  WriteBacklog backlog() {
    return backlog;
  }

  @GuardedBy("this")
  UseHistory history() {
    return history;
  }

  @GuardedBy("this")
  DramOnlyItems dramOnly() {
    return dramOnly;
  }

  @GuardedBy("this")
  int stateOfRestored(long flashAddress) {
    return history.stateOfRestored(addresses.table().onProbation(addresses.slabId(flashAddress)));
  }

  @GuardedBy("this")
  EngineStats stats() {
    return stats;
  }

  /** Where the item in a slot is on flash, even while it is served from DRAM. */
  @GuardedBy("this")
  long flashAddress(int slot) {
    long address = index.address(slot);
    return RecordAddresses.isInDram(address)
        ? dram.flashAddress(RecordAddresses.dramOffset(address))
        : address;
  }

  @GuardedBy("this")
  String describeFlashAddress(int slot) {
    return "offset "
        + addresses.offset(flashAddress(slot))
        + " of "
        + addresses.slab(flashAddress(slot));
  }

  long recordId(long flashAddress) {
    return RecordFetch.recordId(
        flashAddress, addresses.table().seed(addresses.slabId(flashAddress)));
  }

  /** The slot that keeps the record at a flash address alive, if any does. */
  @GuardedBy("this")
  int slotOf(long hash, long flashAddress) {
    int slot = index.find(hash);
    while (slot != Index.NO_SLOT && flashAddress(slot) != flashAddress) {
      slot = index.findAfter(hash, slot);
    }
    return slot;
  }

  /** Whether the ordered keys list the key and its tag has one slot, so no read need tell. */
  @GuardedBy("this")
  boolean isSureToOwn(int slot, long hash, Request request) {
    return !RecordAddresses.isInDram(index.address(slot))
        && index.findAfter(hash, slot) == Index.NO_SLOT
        && keys.vouchesFor(request.key, request.keyBytes);
  }

  @GuardedBy("this")
  boolean isDirty(int slot) {
    long address = index.address(slot);
    return RecordAddresses.isInDram(address)
        && dram.is(RecordAddresses.dramOffset(address), DramLog.DIRTY);
  }

  @GuardedBy("this")
  boolean isOnFlash(int slot) {
    return !isDirty(slot) && flashAddress(slot) != RecordAddresses.NONE;
  }

  /** How much an overwrite of this slot, if it is one, would take off the backlog. */
  @GuardedBy("this")
  int dirtyRecordBytes(int slot) {
    return slot != Index.NO_SLOT && isDirty(slot)
        ? dram.recordBytes(RecordAddresses.dramOffset(index.address(slot)))
        : 0;
  }

  /** Whether the item belongs to the commit under way, and so may not be replaced yet. */
  @GuardedBy("this")
  boolean isFrozen(int slot) {
    long address = index.address(slot);
    return RecordAddresses.isInDram(address)
        && backlog.isFrozen(RecordAddresses.dramOffset(address));
  }

  /** Shows the record in a slot from DRAM, or from the fetch, which may have to read it first. */
  @GuardedBy("this")
  LookupResult show(int slot, RecordFetch fetch, ItemView item) {
    long address = index.address(slot);
    boolean wasHit = history.wasHit(index.state(slot));
    if (RecordAddresses.isInDram(address)) {

      item.show(dram.buffer(), DramLog.recordStart(address), wasHit && !isUnread(address), false);
      return LookupResult.ITEM;
    }
    if (!fetch.holds(address, addresses.table().seed(addresses.slabId(address)))) {
      fetch.pointAt(index, slot, addresses);
    } else if (fetch.result() == LookupResult.ITEM) {
      fetch.showIn(item, wasHit);
      item.setExpirySeconds(journals.touches().expiryOf(address, item.expirySeconds()));
    }
    return fetch.result();
  }

  @GuardedBy("this")
  void countHit(int slot) {
    index.setState(slot, history.afterHit(index.state(slot)));
    long address = index.address(slot);
    if (RecordAddresses.isInDram(address)) {
      dram.countUse(RecordAddresses.dramOffset(address));
      promotion.countDramHit();
    }
  }

  /** Makes room for a record, unless flash must catch up first. Residents may move; slots stay. */
  @GuardedBy("this")
  boolean makeRoom(int recordBytes) {
    if (dram.openNextSegment(recordBytes)) {
      backlog.segmentOpened();
    }
    // One segment at a time, or a record could hold the lock while many are made dirty.
    if (!dram.fits(recordBytes)) {
      backlog.stall();
      return false;
    }
    return true;
  }

  /** Stores a draft that fits, in place of the slot's item if there is one. False if full. */
  @GuardedBy("this")
  boolean write(int slot, long hash, Request request, ItemDraft draft, long cas) {
    long address = RecordAddresses.inDram(dram.nextOffset());
    int recordBytes = RecordLayout.bytesFor(request.keyBytes, draft.valueBytes());
    int sizeClass = SizeClass.of(recordBytes);
    long state = DramLog.DIRTY;
    int rank;
    if (slot == Index.NO_SLOT) {
      if (!keys.add(request.key, request.keyBytes)) {
        return false;
      }
      int ghost = history.takeGhost(hash, items);
      int useState = history.stateOfNew(ghost, sizeClass);
      state |= history.wasHit(useState) ? DramLog.UNREAD : 0;
      rank = history.rank(useState, sizeClass, ghost != UseHistory.NO_GHOST);
      if (!insert(hash, address, useState)) {
        keys.remove(request.key, request.keyBytes);
        return false;
      }
    } else {
      rank = history.rank(index.state(slot), sizeClass, guarantees.mayEvict() && isProven(slot));
      if (!guarantees.mayEvict()) {
        // Without eviction an overwrite reads the old record, so DRAM gets credit as for a hit.
        promotion.countDramHit();
      }
      state |= isUnread(index.address(slot)) ? DramLog.UNREAD : 0;
      long replaced = release(slot);
      if (guarantees.mustCommit()) {
        state |= replaced;
      } else {
        logTombstone(replaced);
      }
      index.setAddress(slot, address);
    }
    int resident = dram.append(hash, state | ((long) rank << DramLog.RANK_SHIFT), recordBytes);
    draft.writeRecord(dram.buffer(), resident + DramLog.PREFIX_BYTES, request, cas);
    count(1, SizeClass.bytes(sizeClass));
    backlog.add(resident, recordBytes);
    stats.increment(Stat.TOTAL_ITEMS);
    stats.add(Stat.BYTES_STORED, recordBytes);
    shareMemory();
    return true;
  }

  /** Gives an item that is on flash a new expiry time. False if it must be rewritten instead. */
  @GuardedBy("this")
  boolean touch(int slot, ItemView item, long expirySeconds) {
    long address = flashAddress(slot);
    boolean needsEntry = address != RecordAddresses.NONE && expirySeconds != item.expirySeconds();
    if (isDirty(slot)
        || (needsEntry
            && (RecordAddresses.bytes(address) < LEAST_TOUCHED_BYTES
                || !journals.logTouch(address, expirySeconds)))) {
      return false;
    }
    item.setExpirySeconds(expirySeconds);
    if (RecordAddresses.isInDram(index.address(slot))) {
      RecordLayout.putExpiry(
          dram.buffer(), DramLog.recordStart(index.address(slot)), expirySeconds);
    }
    shareMemory();
    return true;
  }

  /** Keeps a copy of a record that was read from flash, if that pays and needs no waiting. */
  @GuardedBy("this")
  void promote(int slot, long hash, ItemView item) {
    int recordBytes = RecordLayout.bytes(item.buffer(), item.recordStart());
    boolean pays = settings.promotes() && (!dram.isFull() || promotion.admits(hash, recordBytes));
    if (pays && (dram.fits(recordBytes) || makeRoom(recordBytes))) {
      int resident = dram.append(hash, index.address(slot), recordBytes);
      int start = resident + DramLog.PREFIX_BYTES;
      dram.buffer().put(start, item.buffer(), item.recordStart(), recordBytes);
      RecordLayout.putExpiry(dram.buffer(), start, item.expirySeconds());
      index.setAddress(slot, RecordAddresses.inDram(resident));
    }
  }

  /** Removes an item whose key is known, and so can leave the ordered keys too. */
  @GuardedBy("this")
  void remove(int slot, long hash, byte[] key, int keyBytes) {
    history.noteRemoved(hash, index.state(slot), false);
    remove(slot);
    keys.remove(key, keyBytes);
  }

  @GuardedBy("this")
  void remove(int slot) {
    logTombstone(release(slot));
    index.remove(slot);
  }

  /**
   * Lets go of the slot's record on flash, whose whole slab has a tombstone. Returns whether an
   * item went; a dirty one only loses the record that it replaces.
   */
  @GuardedBy("this")
  boolean dropFlashRecord(int slot, Stat reason) {
    journals.countDead(flashAddress(slot));
    if (isDirty(slot)) {
      dram.setFlashAddress(RecordAddresses.dramOffset(index.address(slot)), RecordAddresses.NONE);
      return false;
    }
    release(slot);
    index.remove(slot);
    stats.increment(reason);
    return true;
  }

  /** Forgets every item, once every slab has a tombstone. */
  synchronized void clear() {
    index.clear();
    dram.clear();
    backlog.clear();
    dramOnly.clear();
    count(-items, -classBytes);
    shareMemory();
  }

  @GuardedBy("this")
  void count(long itemChange, long classBytesChange) {
    items += itemChange;
    classBytes += classBytesChange;
    totals.addClassBytes(classBytesChange);
    backlog.resize(classBytes, items);
  }

  /** Shrinks the DRAM tier by the index, and this shard's share of the ordered keys and touches. */
  @GuardedBy("this")
  void shareMemory() {
    long commonBytes = keys.bytes() + journals.touches().memoryBytes();
    int indexBytes = index.memoryBytes() + (int) (commonBytes >> settings.shardBits());
    if (indexBytes != lastIndexBytes) {
      lastIndexBytes = indexBytes;
      dram.limitTo(
          (settings.sharedBytes() - promotion.bytes() - indexBytes) / settings.segmentBytes());
    }
  }

  synchronized void addTo(EngineStats total) {
    total.addAll(stats);
    total.add(Stat.CURR_ITEMS, items);
    total.add(Stat.BYTES, classBytes);
    total.add(Stat.DRAM_ONLY_ITEMS, dramOnly.items());
    total.add(Stat.INDEX_BYTES, index.memoryBytes());
    total.add(Stat.INDEX_CAPACITY, Index.capacity(settings.indexBytes()));
    total.add(Stat.DRAM_BYTES, dram.bytesInUse());
    total.add(Stat.BUFFERED_BYTES, backlog.bytes());
  }

  synchronized void close() {
    index.close();
    history.close();
    promotion.close();
    dram.close();
  }

  @GuardedBy("this")
  private boolean insert(long hash, long address, int state) {
    while (!index.insert(hash, address, state)) {
      if (!guarantees.mayEvict()) {
        return false;
      }
      remove(index.victim(hash, worth));
      stats.increment(Stat.EVICTIONS);
      stats.increment(Stat.INDEX_EVICTIONS);
    }
    return true;
  }

  /** Takes a slot's item out of memory. Returns its record on flash, which is still alive. */
  @GuardedBy("this")
  private long release(int slot) {
    long address = index.address(slot);
    if (!RecordAddresses.isInDram(address)) {
      count(-1, -RecordAddresses.bytes(address));
      return address;
    }
    int resident = RecordAddresses.dramOffset(address);
    if (dram.is(resident, DramLog.DIRTY)) {
      int recordBytes = dram.recordBytes(resident);
      backlog.remove(resident, recordBytes);
      count(-1, -SizeClass.roundUp(recordBytes));
    } else if (dram.flashAddress(resident) == RecordAddresses.NONE) {
      dramOnly.count(-1);
      count(-1, -SizeClass.roundUp(dram.recordBytes(resident)));
    } else {
      count(-1, -RecordAddresses.bytes(dram.flashAddress(resident)));
    }
    dram.mark(resident, DramLog.DEAD);
    return dram.flashAddress(resident);
  }

  void logTombstone(long flashAddress) {
    if (flashAddress != RecordAddresses.NONE) {
      journals.logTombstone(flashAddress);
    }
  }

  @GuardedBy("this")
  private boolean isUnread(long address) {
    return RecordAddresses.isInDram(address)
        && dram.is(RecordAddresses.dramOffset(address), DramLog.UNREAD);
  }

  @GuardedBy("this")
  private boolean isProven(int slot) {
    if (!isOnFlash(slot)) {
      return dram.rank(RecordAddresses.dramOffset(index.address(slot))) > 0;
    }
    return !addresses.table().onProbation(addresses.slabId(flashAddress(slot)));
  }

  /** A full index evicts the item of least worth: the lowest standing, then the oldest slab. */
  @GuardedBy("this")
  private long worth(int slot) {
    long address = index.address(slot);
    if (RecordAddresses.isInDram(address)) {
      return isDirty(slot) ? Long.MAX_VALUE - 1 : Long.MAX_VALUE - 2;
    }
    SlabTable slabs = addresses.table();
    int slabId = addresses.slabId(address);
    long order = slabs.state(slabId) == SlabState.OPEN ? 1L << 54 : slabs.filledOrder(slabId);
    return ((long) history.standing(index.state(slot)) << 55) + order;
  }
}
