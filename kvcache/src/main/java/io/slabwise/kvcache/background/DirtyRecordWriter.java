package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.SharedDictionary;
import io.slabwise.kvcache.items.DirtyRecords;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.kvcache.policy.WriteBudget;
import java.time.InstantSource;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Takes the dirty records that are due into frames, and sees that those frames are written. */
public final class DirtyRecordWriter {
  private static final long SHORT_LIFE_SECONDS = 3600;

  private final DirtyRecords dirty;
  private final DirtyRecordQueue queue;
  private final WriteLanes lanes;
  private final Journals journals;
  private final InstantSource clock;
  private final @Nullable WriteBudget budget;
  private final @Nullable SharedDictionary dictionary;
  private final LongSupplier fillingSeconds;
  private final boolean writesByAge;
  private long shortLivedUntilSeconds;
  private boolean hurried;
  private boolean ignoresBudget;

  /**
   * @param fillingSeconds about how long a slab stays; an item that outlives it is not short-lived
   * @param writesByAge without it, records wait until the buffer is full
   */
  public DirtyRecordWriter(
      DirtyRecords dirty,
      DirtyRecordQueue queue,
      WriteLanes lanes,
      Journals journals,
      InstantSource clock,
      @Nullable WriteBudget budget,
      @Nullable SharedDictionary dictionary,
      LongSupplier fillingSeconds,
      boolean writesByAge) {
    this.fillingSeconds = fillingSeconds;
    this.dirty = dirty;
    this.queue = queue;
    this.lanes = lanes;
    this.journals = journals;
    this.clock = clock;
    this.budget = budget;
    this.dictionary = dictionary;
    this.writesByAge = writesByAge;
  }

  /** Has all that is due written, in full frames or not. */
  void hurry() {
    hurried = true;
  }

  /** To be called once a second. */
  void tick() {
    dirty.removeSomeExpired();
    if (writesByAge) {
      dirty.tick();
      hurry();
      // The queue may stay busy for long, and the frames of a quiet stream must not wait for it.
      if (!queue.isEmpty()) {
        lanes.writeDirtyFrames();
      }
    }
  }

  /** For a clean stop: has what lives only in DRAM written too, whatever the budget. */
  void beginDraining() {
    ignoresBudget = dirty.includeDramOnly();
  }

  boolean isDrained() {
    return dirty.isEmpty() && queue.isEmpty();
  }

  /** Forgets every record on its way to flash, as the whole cache was flushed. */
  void clear() {
    queue.clear();
    lanes.clear();
  }

  void step() {
    if (dictionary != null && dictionary.inUse() == null) {
      prepare(dictionary);
    }
    shortLivedUntilSeconds =
        clock.millis() / 1000 + Math.min(SHORT_LIFE_SECONDS, fillingSeconds.getAsLong());
    boolean tookAll = queue.offerDue(this::admits, this::take);
    if (tookAll && !queue.isEmpty()) {
      // Other threads have the rest, and each brings another step.
      return;
    }
    // With no frame being written, nothing else would end a request's wait.
    hurried |= !lanes.isWriting() && dirty.takeStall();
    if (hurried && (tookAll || !lanes.isWriting())) {
      hurried = !tookAll;
      lanes.writeDirtyFrames();
    } else if (!lanes.isWriting() && dirty.needFramesWritten()) {
      lanes.writeFullestDirtyFrame();
    }
  }

  private boolean admits(boolean askedForAgain) {
    // Turning an item away may take a tombstone.
    return budget == null
        || ignoresBudget
        || budget.admits(askedForAgain)
        || !journals.haveRoomFor(1);
  }

  private boolean take(OutgoingRecord record) {
    long expirySeconds = record.expirySeconds();
    boolean isShortLived = expirySeconds != 0 && expirySeconds <= shortLivedUntilSeconds;
    return lanes.add(
        record, isShortLived ? StreamLayout.SHORT_LIVED : record.rank(), SlabPurpose.WRITES);
  }

  /** A dictionary is used only once every journal holds it, and then for the life of the cache. */
  private void prepare(SharedDictionary shared) {
    CompressionDictionary trained = shared.train();
    if (trained != null) {
      journals.setDictionary(trained, drive -> false);
    }
    CompressionDictionary logged = journals.dictionary();
    if (logged != null && journals.logDictionary()) {
      shared.use(logged);
    }
  }
}
