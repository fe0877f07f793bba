package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.FrameReader.Found;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Shards;
import java.util.Comparator;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fills the index with the records that the journals' frames hold and their tombstones spare,
 * newest slabs first. Whatever a cache leaves out gets a tombstone, or it could come back stale.
 */
final class IndexRebuild {
  private static final Logger LOG = LoggerFactory.getLogger(IndexRebuild.class);
  private static final long PROGRESS_NANOS = 2_000_000_000L;
  private static final int BATCH_RECORDS = 32;

  private final Recovery.Plan plan;
  private final Flash flash;
  private final Addresses addresses;
  private final Journals journals;
  private final Shards shards;
  private final Twins twins;
  private final int maxSizeClass;
  private long totalBytes;
  private long doneBytes;
  private long reportedAtNanos;
  private int turnedAway;

  @SuppressWarnings("UnusedVariable") // It keeps the compiler from dropping the loads.
  private long touched;

  private boolean indexFull;
  private boolean lostRecords;
  private boolean indexTooSmall;

  IndexRebuild(
      Recovery.Plan plan, Flash flash, Addresses addresses, Journals journals, Shards shards) {
    this.plan = plan;
    this.flash = flash;
    this.addresses = addresses;
    this.journals = journals;
    this.shards = shards;
    twins = new Twins(flash, addresses, shards, this::makeJournalRoom);
    maxSizeClass = SizeClass.of(plan.maxRecordBytes());
  }

  /** Whether a store has lost records that it cannot name. */
  boolean hasLostRecords() {
    return lostRecords;
  }

  void run(List<History> histories) {
    reportedAtNanos = flash.loop().nanoTime();
    totalBytes = flash.slabs().stream().mapToLong(slab -> slab.committedBytes).sum();
    try (var scan = new Scan(flash, plan.pageBytes(), plan.maxFrameBytes())) {
      for (History history : histories) {
        List<Slab> slabs =
            history.drive().slabs().stream()
                .filter(slab -> slab.generation() != 0)
                .sorted(Comparator.comparingLong(Slab::generation).reversed())
                .toList();
        for (List<Slab> batch : Tombstones.batches(slabs, plan.scratchBytes())) {
          try (var tombstones = new Tombstones(history, batch)) {
            scan.run(batch, (slab, frame) -> take(slab, frame, tombstones));
          }
        }
      }
    }
    if (indexTooSmall) {
      throw new ConfigException("the store holds more items than its index can; raise --memory");
    }
    if (indexFull) {
      LOG.warn(
          "The index is too small for all that the flash held, so the oldest items were evicted");
    }
    lostRecords |= !twins.resolve();
    shards.forEachLocked(Shard::endRecovery);
  }

  private boolean take(Slab slab, Found frame, Tombstones tombstones) {
    reportProgress(frame.header().frameBytes());
    if (plan.store()) {
      lostRecords |= !frame.whole() || !tombstones.isComplete();
      if (!tombstones.isComplete() || indexTooSmall) {
        return false;
      }
    } else if (indexFull
        || !tombstones.isComplete()
        || (frame.offset() == 0 && frame.header().records() == 0)) {
      killRange(slab, frame.offset(), slab.committedBytes);
      slab.filled = false;
      return false;
    } else if (!frame.whole()) {
      killRange(slab, frame.offset(), frame.offset() + frame.header().frameBytes());
      return true;
    }
    index(slab, frame, tombstones);
    return true;
  }

  private void index(Slab slab, Found frame, Tombstones tombstones) {
    int records = frame.header().records();
    long classBytes = 0;
    turnedAway = 0;
    for (int from = 0; from < records; from += BATCH_RECORDS) {
      int to = Math.min(records, from + BATCH_RECORDS);
      prefetch(frame.summary(), from, to);
      classBytes += index(slab, frame, tombstones, from, to);
    }
    slab.addFrame(frame.header(), classBytes);
    indexFull |= !plan.store() && turnedAway > records / 4;
  }

  /** In a loop that does nothing else, the cache misses of many buckets overlap. */
  private void prefetch(Summary summary, int from, int to) {
    for (int record = from; record < to; record++) {
      long hash = summary.hash(record);
      touched += shards.of(hash).index().touchBoth(hash);
    }
  }

  /** Returns the sum of the records' size classes. */
  private long index(Slab slab, Found frame, Tombstones tombstones, int from, int to) {
    Summary summary = frame.summary();
    long classBytes = 0;
    for (int record = from; record < to; record++) {
      long offset = frame.offset() + summary.offset(record);
      int sizeClass = summary.sizeClass(record);
      classBytes += SizeClass.bytes(sizeClass);
      if (tombstones.isDead(slab, offset)) {
        slab.addDead(SizeClass.bytes(sizeClass));
      } else if (!restore(
          summary.hash(record), addresses.onFlash(slab.id(), offset, sizeClass), sizeClass)) {
        turnedAway++;
      }
    }
    return classBytes;
  }

  /** Returns false if the index had no room. No other thread runs yet, so it takes no lock. */
  private boolean restore(long hash, long address, int sizeClass) {
    Shard shard = shards.of(hash);
    boolean hasTwin = shard.index().find(hash) != Index.NO_SLOT;
    if (!plan.store() && (hasTwin || sizeClass > maxSizeClass)) {
      kill(address);
      flash.counters().add(Stat.EVICTIONS, hasTwin ? 0 : 1);
      return true;
    }
    if (!shard.recover(hash, address)) {
      indexTooSmall = plan.store();
      if (!plan.store()) {
        kill(address);
        flash.counters().increment(Stat.EVICTIONS);
      }
      return false;
    }
    if (hasTwin) {
      twins.add(hash);
    }
    return true;
  }

  private void kill(long address) {
    makeJournalRoom();
    journals.kill(address);
  }

  private void killRange(Slab slab, long from, long to) {
    makeJournalRoom();
    journals.of(slab).killRange(slab, from, to);
  }

  private void makeJournalRoom() {
    if (!journals.haveRoomFor(0)) {
      Recovery.flush(journals, flash);
    }
  }

  private void reportProgress(int frameBytes) {
    doneBytes += frameBytes;
    long nowNanos = flash.loop().nanoTime();
    if (nowNanos - reportedAtNanos >= PROGRESS_NANOS) {
      reportedAtNanos = nowNanos;
      LOG.info("Recovering: {}%, {} items so far", 100 * doneBytes / totalBytes, shards.items());
    }
  }
}
