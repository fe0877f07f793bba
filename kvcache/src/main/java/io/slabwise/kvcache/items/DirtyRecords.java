package io.slabwise.kvcache.items;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.RecordAddresses;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The background thread's side of the shards' backlogs: the records that are not on flash yet. */
public final class DirtyRecords {
  private static final int RECORDS_PER_LOCK = 32;

  /** Takes records to flash. It is called under their shard's lock. */
  public interface DirtyRecordSink {
    /** Whether an item may go to flash at all. One that may not is evicted. */
    boolean admits(boolean askedForAgain);

    /** Copies the record, or returns false if it must be offered again later. */
    boolean take(OutgoingRecord record, boolean isProven);
  }

  private final List<Shard> all;
  private final OutgoingRecord outgoing = new OutgoingRecord();
  private int next;

  public DirtyRecords(Shards shards) {
    all = shards.all();
  }

  public boolean isEmpty() {
    return !any(backlog -> backlog.bytes() > 0);
  }

  /** Offers the records that are due, shard by shard in turn. Returns whether none is left. */
  public boolean offerDue(DirtyRecordSink sink) {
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
          if (!offer(shard, resident, sink)) {
            return false;
          }
        }
      }
      idle = taken < RECORDS_PER_LOCK ? idle + 1 : 0;
    }
    return true;
  }

  /** Makes due whatever was already dirty at the last tick. */
  public void tick() {
    forEach(WriteBacklog::tick);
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
  private boolean offer(Shard shard, int resident, DirtyRecordSink sink) {
    DramLog dram = shard.dram();
    long hash = dram.hash(resident);
    long address = RecordAddresses.inDram(resident);
    int bytes = dram.recordBytes(resident);
    boolean isProven = dram.is(resident, DramLog.PROVEN);
    if (!sink.admits(isProven || dram.wasUsed(resident))) {
      shard.backlog().noteNotAdmitted(bytes);
      shard.remove(shard.index().slotOf(hash, address));
      shard.rememberEvicted(hash);
      shard.stats().increment(Stat.NOT_ADMITTED);
      return true;
    }
    outgoing.set(dram.buffer(), resident + DramLog.PREFIX_BYTES, bytes, hash, address);
    if (!sink.take(outgoing, isProven)) {
      return false;
    }
    shard.backlog().copied(resident, bytes);
    return true;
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
