package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.RecordAddresses;
import java.time.InstantSource;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The background thread's side of the shards' backlogs: the records that are not on flash yet. */
public final class DirtyRecords {
  private static final int RECORDS_PER_LOCK = 32;

  /** Decides which records are worth writing. It is called under their shard's lock. */
  @FunctionalInterface
  public interface Admission {
    /** Whether an item may go to flash at all. */
    boolean admits(boolean askedForAgain);
  }

  private final Shards shards;
  private final List<Shard> all;
  private final InstantSource clock;
  private final boolean allowsDramOnly;
  private int next;

  /** Without {@code allowsDramOnly}, an item that may not go to flash is evicted. */
  public DirtyRecords(Shards shards, InstantSource clock, boolean allowsDramOnly) {
    this.shards = shards;
    this.clock = clock;
    this.allowsDramOnly = allowsDramOnly;
    all = shards.all();
  }

  public boolean isEmpty() {
    return !any(backlog -> backlog.bytes() > 0);
  }

  /** Claims the records that are due, shard by shard in turn. Returns whether none is left. */
  public boolean claimDue(Admission admission, ClaimedRecords batch) {
    for (int idle = 0; idle < all.size(); ) {
      Shard shard = all.get(next);
      next = (next + 1) % all.size();
      int taken = 0;
      synchronized (shard) {
        for (; taken < RECORDS_PER_LOCK; taken++) {
          int resident = shard.backlog().nextDue();
          if (resident == WriteBacklog.NONE) {
            break;
          }
          if (batch.isFull()) {
            return false;
          }
          claim(shard, resident, admission, batch);
        }
      }
      idle = taken < RECORDS_PER_LOCK ? idle + 1 : 0;
    }
    return true;
  }

  /** Lets go of a claimed record whose item has changed or gone, and returns whether it did. */
  @SuppressWarnings("GuardedBy") // A record that dies unseen is written, which does no harm.
  public boolean releaseIfDead(OutgoingRecord record) {
    Shard shard = shards.of(record.hash());
    int resident = RecordAddresses.dramOffset(record.source());
    if (!shard.dram().is(resident, DramLog.DEAD)) {
      return false;
    }
    synchronized (shard) {
      shard.dram().pin(resident, -1);
      shard.backlog().frameEnded();
    }
    return true;
  }

  /** Makes due whatever was already dirty at the last tick. */
  public void tick() {
    forEach(WriteBacklog::tick);
  }

  /** To be called once a second. */
  public void removeSomeExpired() {
    for (Shard shard : all) {
      synchronized (shard) {
        shard.dramOnly().removeSomeExpired(clock);
      }
    }
  }

  /** For a clean stop: makes dirty all that lives only in DRAM. False if nothing may. */
  public boolean includeDramOnly() {
    for (Shard shard : all) {
      synchronized (shard) {
        shard.dramOnly().writeAll();
      }
    }
    return allowsDramOnly;
  }

  /** Begins a commit: all that is dirty is due, and may not be replaced until it is written. */
  public void freeze() {
    forEach(WriteBacklog::freeze);
  }

  public boolean hasFrozen() {
    return any(WriteBacklog::hasFrozen);
  }

  /** Whether a request waits for a backlog to shrink. */
  public boolean takeStall() {
    return any(WriteBacklog::takeStall);
  }

  /** Whether so much waits in unfilled frames that they should be written as they are. */
  public boolean needFramesWritten() {
    return any(WriteBacklog::needsFramesWritten);
  }

  @GuardedBy("shard")
  private void claim(Shard shard, int resident, Admission admission, ClaimedRecords batch) {
    DramLog dram = shard.dram();
    long hash = dram.hash(resident);
    long address = RecordAddresses.inDram(resident);
    int bytes = dram.recordBytes(resident);
    boolean mayGoUnwritten = allowsDramOnly && dram.flashAddress(resident) == RecordAddresses.NONE;
    if (mayGoUnwritten && shard.dramOnly().removeIfExpired(resident, clock)) {
      shard.backlog().noteUnwritten(bytes);
    } else if (admission.admits(dram.rank(resident) > 0 || dram.wasUsed(resident))) {
      batch.add(bytes).setResident(dram.buffer(), bytes, hash, address, dram.rank(resident));
      shard.backlog().claim(resident, bytes);
    } else {
      shard.backlog().noteUnwritten(bytes);
      shard.stats().increment(Stat.NOT_ADMITTED);
      if (allowsDramOnly) {
        shard.dramOnly().takeRefused(resident);
      } else {
        int slot = shard.index().slotOf(hash, address);
        shard.history().noteRemoved(hash, shard.index().state(slot), true);
        shard.remove(slot);
      }
    }
  }

  private void forEach(Consumer<WriteBacklog> action) {
    for (Shard shard : all) {
      synchronized (shard) {
        action.accept(shard.backlog());
      }
    }
  }

  /** The test is run on every backlog, since it may reset what it looks at. */
  private boolean any(Predicate<WriteBacklog> test) {
    boolean any = false;
    for (Shard shard : all) {
      synchronized (shard) {
        any |= test.test(shard.backlog());
      }
    }
    return any;
  }
}
