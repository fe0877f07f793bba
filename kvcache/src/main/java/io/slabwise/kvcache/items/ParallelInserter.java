package io.slabwise.kvcache.items;

import io.slabwise.kvcache.format.ByteSizes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;

/**
 * Puts the records that a start finds into the empty index, on several threads. Its caller sorts
 * them into a batch for each shard. Full batches are inserted by whichever thread is free, the
 * caller's included, and so by that one alone if there are no others.
 *
 * <p>A shard takes its batches in order, and the caller hears of each a fixed number of batches
 * later. So the result does not depend on the threads or their timing.
 */
public final class ParallelInserter implements AutoCloseable {
  /** More would wait for the one thread that reads the drives. */
  public static final int MAX_THREADS = 8;

  private static final int MIN_BATCH_RECORDS = 32;
  private static final int MAX_BATCH_RECORDS = 8192;
  private static final int MAX_RECORDS_BEING_SORTED = 1 << 15;
  private static final int PENDING_BATCHES_PER_SHARD = 2;

  /** What stood in a record's way. */
  public enum Obstacle {
    /** Another record has its tag. Only where nothing may be evicted did it go in all the same. */
    TAG_TAKEN,
    INDEX_FULL
  }

  /** Is called on the caller's thread, and under no lock. */
  @FunctionalInterface
  public interface ObstacleListener {
    void met(Obstacle obstacle, long hash, long address);
  }

  private record PendingBatch(InsertBatch batch, CompletableFuture<?> insertion) {}

  private final Shards shards;
  private final boolean mayEvict;
  private final ObstacleListener listener;
  private final int batchRecords;
  private final int maxOtherThreads;
  private final InsertBatch[] filling;
  private final List<CompletableFuture<?>> lastInsertions;
  private final Queue<PendingBatch> pending = new ArrayDeque<>();
  private final BlockingQueue<Runnable> runnable = new LinkedBlockingQueue<>();
  private final List<CompletableFuture<?>> otherThreads = new ArrayList<>();
  private long inserted;
  private boolean indexFull;
  private volatile boolean closed;

  ParallelInserter(
      Shards shards, long capacity, int cores, boolean mayEvict, ObstacleListener listener) {
    this.shards = shards;
    this.mayEvict = mayEvict;
    this.listener = listener;
    int count = shards.all().size();
    maxOtherThreads = Math.min(Math.min(cores, MAX_THREADS) - 1, count);
    // Each record that is on its way when the index fills may need a tombstone, so they are few.
    long sorted = Math.min(MAX_RECORDS_BEING_SORTED, capacity / 1024);
    batchRecords = (int) ByteSizes.clamp(sorted / count, MIN_BATCH_RECORDS, MAX_BATCH_RECORDS);
    filling = new InsertBatch[count];
    Arrays.setAll(filling, shard -> new InsertBatch(batchRecords));
    lastInsertions =
        new ArrayList<>(Collections.nCopies(count, CompletableFuture.completedFuture(true)));
  }

  /** How many records are known to have gone in. */
  public long inserted() {
    return inserted;
  }

  /** Whether more records are known not to be worth offering. */
  public boolean isIndexFull() {
    return indexFull;
  }

  public void add(long hash, long address) {
    int shard = shards.numberOf(hash);
    if (filling[shard].add(hash, address)) {
      replaceBatch(shard);
    }
  }

  /** Inserts all that is left. No record may be added afterwards. */
  public void finish() {
    for (int shard = 0; shard < filling.length; shard++) {
      submit(shard);
    }
    while (!pending.isEmpty()) {
      awaitOldest();
    }
  }

  /** Waits for the other threads to end, so that the index may be freed. */
  @Override
  public void close() {
    closed = true;
    otherThreads.forEach(thread -> runnable.add(() -> {}));
    otherThreads.forEach(CompletableFuture::join);
  }

  private void replaceBatch(int shard) {
    submit(shard);
    if (otherThreads.size() < maxOtherThreads) {
      otherThreads.add(CompletableFuture.runAsync(this::insertUntilClosed, this::startThread));
    }
    boolean mayGrow = pending.size() <= PENDING_BATCHES_PER_SHARD * filling.length;
    filling[shard] = mayGrow ? new InsertBatch(batchRecords) : awaitOldest();
  }

  private void submit(int number) {
    InsertBatch batch = filling[number];
    Shard shard = shards.all().get(number);
    CompletableFuture<?> insertion =
        lastInsertions
            .get(number)
            .thenRunAsync(() -> batch.insertInto(shard, !mayEvict), runnable::add);
    lastInsertions.set(number, insertion);
    pending.add(new PendingBatch(batch, insertion));
  }

  /** Inserts batches itself meanwhile. Returns the batch, emptied. */
  private InsertBatch awaitOldest() {
    PendingBatch oldest = pending.remove();
    for (Runnable next; !oldest.insertion.isDone() && (next = runnable.poll()) != null; ) {
      next.run();
    }
    oldest.insertion.join();
    inserted += oldest.batch.inserted();
    // Tables fill unevenly, so where items may go, a few without room do not end the search.
    indexFull |= oldest.batch.shareWithoutRoom() > (mayEvict ? 0.25 : 0);
    oldest.batch.drainTo(listener);
    return oldest.batch;
  }

  private void startThread(Runnable work) {
    var thread = new Thread(work, "slabwise-index-" + otherThreads.size());
    thread.setDaemon(true);
    thread.start();
  }

  private void insertUntilClosed() {
    try {
      while (!closed) {
        runnable.take().run();
      }
    } catch (InterruptedException e) {
      throw new IllegalStateException("a thread that fills the index was interrupted", e);
    }
  }
}
