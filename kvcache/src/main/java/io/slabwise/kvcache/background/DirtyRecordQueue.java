package io.slabwise.kvcache.background;

import io.slabwise.kvcache.items.ClaimedRecords;
import io.slabwise.kvcache.items.DirtyRecords;
import io.slabwise.kvcache.items.DirtyRecords.Admission;
import io.slabwise.kvcache.items.OutgoingRecord;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;

/**
 * The dirty records on their way from the shards to the frames. It claims them a batch at a time,
 * and compresses each batch outside the shards' locks. A batch goes to another thread only while
 * more records are due, and the background thread always keeps one for itself.
 */
public final class DirtyRecordQueue {
  private record StartedBatch(ClaimedRecords records, CompletableFuture<?> compression) {}

  private final DirtyRecords dirty;
  private final WriteThreads threads;
  private final Queue<ClaimedRecords> idle;
  private final List<StartedBatch> started = new ArrayList<>();

  /** It compresses as many batches at once as it is given. */
  public DirtyRecordQueue(DirtyRecords dirty, WriteThreads threads, List<ClaimedRecords> batches) {
    this.dirty = dirty;
    this.threads = threads;
    idle = new ArrayDeque<>(batches);
  }

  /**
   * Offers the records that are due to {@code take}, until it says that one must wait. Returns
   * whether none is left, but for those that other threads are compressing.
   */
  boolean offerDue(Admission admission, Predicate<OutgoingRecord> take) {
    boolean claimedAll = false;
    while (offerCompressed(take)) {
      if (claimedAll) {
        return true;
      }
      ClaimedRecords batch = idle.remove();
      claimedAll = dirty.claimDue(admission, batch);
      started.add(
          new StartedBatch(batch, threads.run(batch::compress, !claimedAll && !idle.isEmpty())));
    }
    return false;
  }

  boolean isEmpty() {
    return started.isEmpty();
  }

  /** Forgets its records, once no other thread reads them any more. */
  void clear() {
    while (!started.isEmpty()) {
      started.get(0).compression.join();
      recycle(0);
    }
  }

  private boolean offerCompressed(Predicate<OutgoingRecord> take) {
    for (int next = 0; next < started.size(); ) {
      StartedBatch batch = started.get(next);
      if (!batch.compression.isDone()) {
        next++;
        continue;
      }
      batch.compression.join();
      for (ClaimedRecords records = batch.records; !records.isEmpty(); records.removeFirst()) {
        if (!dirty.releaseIfDead(records.first()) && !take.test(records.first())) {
          return false;
        }
      }
      recycle(next);
    }
    return true;
  }

  private void recycle(int position) {
    ClaimedRecords batch = started.remove(position).records;
    batch.clear();
    idle.add(batch);
  }
}
