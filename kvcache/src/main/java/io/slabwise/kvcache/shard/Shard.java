package io.slabwise.kvcache.shard;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Counters;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Ghosts;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.journal.Journals;
import java.nio.ByteBuffer;
import java.util.function.IntToLongFunction;

/**
 * The items of one range of hashes. Every change of where an item is happens here or in {@link
 * Homes}, so this is where the rule is kept that <i>a record on flash leaves the index only under a
 * tombstone</i>.
 *
 * <p>Callers hold the shard's monitor, and never wait for I/O with it.
 */
public final class Shard implements AutoCloseable {
  /**
   * One shard's memory. The index and the DRAM tier share {@code sharedBytes}: the index takes what
   * it needs, up to {@code indexBytes}.
   *
   * @param commits whether a record stays alive until the one that replaces it is on flash
   * @param evicts whether a full index makes room
   */
  public record Plan(
      int shardBits,
      int sharedBytes,
      int indexBytes,
      int ghostBytes,
      int segments,
      int segmentBytes,
      Backlog.Limits backlog,
      boolean commits,
      boolean evicts) {}

  private static final int HUGE_PAGES_FROM_BYTES = 32 << 20;

  private final Plan plan;
  private final Flash flash;
  private final Addresses addresses;
  private final Journals journals;
  private final OrderedKeys keys;
  private final Index index;
  private final Ghosts ghosts;
  private final DramLog dram;
  private final Backlog backlog;
  private final Homes homes;
  private final Promotion promotion;
  private final Counters counters = new Counters();
  private final IntToLongFunction worth = this::worth;
  private long items;
  private long classBytes;
  private int lastIndexBytes;

  Shard(
      Plan plan,
      Flash flash,
      Addresses addresses,
      Journals journals,
      Signals signals,
      OrderedKeys keys) {
    this.keys = keys;
    this.plan = plan;
    this.flash = flash;
    this.addresses = addresses;
    this.journals = journals;
    boolean hugePages = plan.sharedBytes >= HUGE_PAGES_FROM_BYTES;
    index = new Index(plan.indexBytes, plan.shardBits, addresses.bits(), hugePages);
    ghosts = new Ghosts(plan.ghostBytes);
    dram = new DramLog(index, plan.segments, plan.segmentBytes, hugePages);
    backlog = new Backlog(dram, plan.backlog, signals);
    homes = new Homes(this, ghosts, journals);
    promotion = new Promotion(plan.sharedBytes);
    shareMemory();
  }

  public Index index() {
    return index;
  }

  public DramLog dram() {
    return dram;
  }

  public Backlog backlog() {
    return backlog;
  }

  public Homes homes() {
    return homes;
  }

  public Counters counters() {
    return counters;
  }

  /**
   * The sum of the size classes of its items, as on flash once they are there. Without the lock it
   * may be a little old.
   */
  public long classBytes() {
    return classBytes;
  }

  long items() {
    return items;
  }

  /** The flash address of the item in a slot, even while it is served from DRAM. */
  public long home(int slot) {
    long address = index.address(slot);
    return Addresses.isInDram(address) ? dram.home(Addresses.dramOffset(address)) : address;
  }

  public boolean isDirty(int slot) {
    long address = index.address(slot);
    return Addresses.isInDram(address) && dram.is(Addresses.dramOffset(address), DramLog.DIRTY);
  }

  public boolean isFrozen(int slot) {
    long address = index.address(slot);
    return Addresses.isInDram(address) && backlog.isFrozen(Addresses.dramOffset(address));
  }

  public void countHit(int slot) {
    index.countHit(slot);
    long address = index.address(slot);
    if (Addresses.isInDram(address)) {
      dram.countUse(Addresses.dramOffset(address));
      promotion.countDramHit();
    }
  }

  public boolean fits(int recordBytes) {
    return dram.fits(recordBytes);
  }

  /** Makes a record fit, unless flash must catch up first. Residents may move; slots stay. */
  public boolean makeRoom(int recordBytes) {
    if (!dram.turn(recordBytes)) {
      backlog.stall();
      return false;
    }
    backlog.logTurned();
    return true;
  }

  /** Stores a draft that fits, in place of the slot's item if there is one. False if full. */
  public boolean write(int slot, long hash, Request request, ItemDraft draft, long cas) {
    long address = Addresses.inDram(dram.nextOffset());
    long state = DramLog.DIRTY;
    if (slot == Index.NO_SLOT) {
      if (!keys.add(request.key, request.keyBytes)) {
        return false;
      }
      if (!insert(hash, address)) {
        keys.remove(request.key, request.keyBytes);
        return false;
      }
      state |= ghosts.take(hash, items) ? DramLog.PROVEN : 0;
    } else {
      if (plan.evicts) {
        state |= isProven(slot) ? DramLog.PROVEN : 0;
      } else {
        // A store reads what it replaces, so the promotion of a record just read would have paid.
        promotion.countDramHit();
      }
      long home = release(slot);
      if (plan.commits) {
        state |= home;
      } else {
        kill(home);
      }
      index.set(slot, address, index.hits(slot));
    }
    int recordBytes = Records.bytesFor(request.keyBytes, draft.valueBytes());
    int resident = dram.append(hash, state, recordBytes);
    Records.write(dram.buffer(), resident + DramLog.PREFIX_BYTES, request, draft, cas);
    count(1, SizeClass.roundUp(recordBytes));
    backlog.add(resident, recordBytes);
    counters.increment(Stat.TOTAL_ITEMS);
    counters.add(Stat.BYTES_STORED, recordBytes);
    shareMemory();
    return true;
  }

  /** Keeps a copy of a record that was read from flash, if that pays and needs no waiting. */
  public void promote(int slot, long hash, ByteBuffer from, int at) {
    int recordBytes = Records.bytes(from, at);
    boolean pays = !dram.isFull() || promotion.admits(hash, recordBytes);
    if (pays && (dram.fits(recordBytes) || makeRoom(recordBytes))) {
      int resident = dram.append(hash, index.address(slot), recordBytes);
      dram.buffer().put(resident + DramLog.PREFIX_BYTES, from, at, recordBytes);
      index.set(slot, Addresses.inDram(resident), index.hits(slot));
    }
  }

  /** Removes an item whose key is known, and so can leave the ordered keys too. */
  public void remove(int slot, byte[] key, int keyBytes) {
    remove(slot);
    keys.remove(key, keyBytes);
  }

  public void remove(int slot) {
    kill(release(slot));
    index.remove(slot);
  }

  /** Indexes a record that recovery found. Returns false if the index is full. */
  public boolean recover(long hash, long address) {
    if (!index.restore(hash, address)) {
      return false;
    }
    items++;
    classBytes += Addresses.bytes(address);
    return true;
  }

  /** Sizes the backlog and the DRAM tier to what was recovered. */
  public void endRecovery() {
    backlog.resize(classBytes, items);
    shareMemory();
  }

  /** Forgets every item, once every slab is under a tombstone. */
  public void clear() {
    keys.markOutdated();
    index.clear();
    dram.clear();
    backlog.clear();
    count(-items, -classBytes);
    shareMemory();
  }

  public void addTo(EngineStats stats) {
    counters.addTo(stats);
    stats.add(Stat.CURR_ITEMS, items);
    stats.add(Stat.BYTES, classBytes);
    stats.add(Stat.INDEX_BYTES, index.bytes());
    stats.add(Stat.INDEX_CAPACITY, Index.capacity(plan.indexBytes));
    stats.add(Stat.DRAM_BYTES, dram.bytesInUse());
    stats.add(Stat.BUFFERED_BYTES, backlog.bytes());
  }

  @Override
  public void close() {
    index.close();
    ghosts.close();
    promotion.close();
    dram.close();
  }

  private boolean insert(long hash, long address) {
    while (!index.insert(hash, address)) {
      if (!plan.evicts) {
        return false;
      }
      remove(index.victim(hash, worth));
      counters.increment(Stat.EVICTIONS);
      counters.increment(Stat.INDEX_EVICTIONS);
    }
    return true;
  }

  /** Ends the life of a slot's item in memory, and returns its home, which is still alive. */
  long release(int slot) {
    long address = index.address(slot);
    if (!Addresses.isInDram(address)) {
      count(-1, -Addresses.bytes(address));
      return address;
    }
    int resident = Addresses.dramOffset(address);
    if (dram.is(resident, DramLog.DIRTY)) {
      int recordBytes = dram.recordBytes(resident);
      backlog.remove(resident, recordBytes);
      count(-1, -SizeClass.roundUp(recordBytes));
    } else {
      count(-1, -Addresses.bytes(dram.home(resident)));
    }
    dram.mark(resident, DramLog.DEAD);
    return dram.home(resident);
  }

  private void kill(long home) {
    if (home != Addresses.NONE) {
      journals.kill(home);
    }
  }

  void count(long itemChange, long classBytesChange) {
    items += itemChange;
    classBytes += classBytesChange;
    backlog.resize(classBytes, items);
  }

  /** Shrinks the DRAM tier by what the index and this shard's share of the ordered keys take. */
  public void shareMemory() {
    int indexBytes = index.bytes() + (int) (keys.bytes() >> plan.shardBits);
    if (indexBytes != lastIndexBytes) {
      lastIndexBytes = indexBytes;
      dram.limitTo((plan.sharedBytes - promotion.bytes() - lastIndexBytes) / plan.segmentBytes);
    }
  }

  private boolean isProven(int slot) {
    if (isDirty(slot)) {
      return dram.is(Addresses.dramOffset(index.address(slot)), DramLog.PROVEN);
    }
    return !slabOf(home(slot)).probation;
  }

  /** What the index gives up first: few hits, then an old slab. */
  private long worth(int slot) {
    long address = index.address(slot);
    if (Addresses.isInDram(address)) {
      return isDirty(slot) ? Long.MAX_VALUE - 1 : Long.MAX_VALUE - 2;
    }
    Slab slab = slabOf(address);
    long order = slab.state() == Slab.State.OPEN ? 1L << 55 : slab.filledOrder;
    return ((long) index.hits(slot) << 56) + order;
  }

  Slab slabOf(long home) {
    return flash.slab(addresses.slab(home));
  }
}
