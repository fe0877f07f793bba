package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.RecordCompressor;
import io.slabwise.kvcache.items.DirtyRecords;
import io.slabwise.kvcache.items.DirtyRecords.DirtyRecordSink;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.StreamLayout.RecordOrigin;
import io.slabwise.kvcache.policy.WriteBudget;
import java.time.InstantSource;
import org.jspecify.annotations.Nullable;

/** Takes the dirty records that are due into frames, and sees that those frames are written. */
public final class DirtyRecordWriter implements DirtyRecordSink {
  private static final long SHORT_LIFE_SECONDS = 3600;

  private final DirtyRecords dirty;
  private final WriteLanes lanes;
  private final Journals journals;
  private final InstantSource clock;
  private final @Nullable WriteBudget budget;
  private final @Nullable RecordCompressor compressor;
  private final boolean writesByAge;
  private long shortLivedUntilSeconds;
  private boolean hurried;

  /** Without {@code writesByAge}, records wait until the buffer is full. */
  public DirtyRecordWriter(
      DirtyRecords dirty,
      WriteLanes lanes,
      Journals journals,
      InstantSource clock,
      @Nullable WriteBudget budget,
      @Nullable RecordCompressor compressor,
      boolean writesByAge) {
    this.dirty = dirty;
    this.lanes = lanes;
    this.journals = journals;
    this.clock = clock;
    this.budget = budget;
    this.compressor = compressor;
    this.writesByAge = writesByAge;
  }

  @Override
  public boolean admits(boolean askedForAgain) {
    // Turning an item away may take a tombstone.
    return budget == null || budget.admits(askedForAgain) || !journals.haveRoomFor(1);
  }

  @Override
  public boolean take(OutgoingRecord record, boolean isProven) {
    RecordOrigin origin = isProven ? RecordOrigin.PROVEN : RecordOrigin.NEW;
    if (record.expirySeconds() != 0 && record.expirySeconds() <= shortLivedUntilSeconds) {
      origin = RecordOrigin.SHORT_LIVED;
    }
    record.compressWith(compressor);
    return lanes.add(record, origin, SlabPurpose.WRITES);
  }

  /** Has all that is due written, in full frames or not. */
  void hurry() {
    hurried = true;
  }

  /** To be called once a second. */
  void tick() {
    if (writesByAge) {
      dirty.tick();
      hurry();
    }
  }

  boolean isDrained() {
    return dirty.isEmpty();
  }

  void step() {
    if (compressor != null && !compressor.usesDictionary()) {
      prepareDictionary(compressor);
    }
    shortLivedUntilSeconds = clock.millis() / 1000 + SHORT_LIFE_SECONDS;
    boolean tookAll = dirty.offerDue(this);
    // With no frame being written, nothing else would end a request's wait.
    hurried |= !lanes.isWriting() && dirty.takeStall();
    if (hurried && (tookAll || !lanes.isWriting())) {
      hurried = !tookAll;
      lanes.writeDirtyFrames();
    } else if (!lanes.isWriting() && dirty.needFramesWritten()) {
      lanes.writeFullestDirtyFrame();
    }
  }

  /** A dictionary is used only once every journal holds it, and then for the life of the cache. */
  private void prepareDictionary(RecordCompressor of) {
    CompressionDictionary trained = of.train();
    if (trained != null) {
      journals.setDictionary(trained, drive -> false);
    }
    CompressionDictionary dictionary = journals.dictionary();
    if (dictionary != null && journals.logDictionary()) {
      of.use(dictionary);
    }
  }
}
