package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.journal.Journals;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.Arrays;

/**
 * Makes a frame that is on flash count. The order is what keeps a crash harmless:
 *
 * <ol>
 *   <li>The index is pointed at the frame, and records that died on the way get their tombstones.
 *   <li>The journal names the frame.
 *   <li>The records that it replaces get their tombstones.
 * </ol>
 *
 * A crash between the last two leaves both versions, of which recovery may keep either, since no
 * answer has been given that rests on the new one. A buffered cache answers without waiting for
 * this thread, so it takes step 3 with step 1, and a crash costs it both versions instead.
 */
public final class FrameCommitter {
  private final RecordAddresses addresses;
  private final Journals journals;
  private final RecordLocations locations;
  private final InstantSource clock;
  private final boolean waitsForSync;

  /** For each frame whose step 3 waits for a sync, the addresses of the records it replaces. */
  private final ArrayDeque<long[]> waiting = new ArrayDeque<>();

  private long deferredFrames;
  private long framesSynced;
  private long records;
  private long bytes;
  private long[] replaced = {};

  public FrameCommitter(
      Guarantees guarantees,
      int drives,
      Journals journals,
      RecordLocations locations,
      InstantSource clock) {
    this.clock = clock;
    this.journals = journals;
    this.locations = locations;
    addresses = locations.addresses();
    // One drive's journal keeps steps 2 and 3 in order through a power cut. Two do not.
    waitsForSync = guarantees.mustCommit() && drives > 1;
  }

  /** How many records it has committed. */
  long records() {
    return records;
  }

  /** The size of their frames. */
  long bytes() {
    return bytes;
  }

  /** Stands for the frames committed so far. */
  long ticket() {
    return deferredFrames;
  }

  /** Whether every record that a ticket's frames replaced has its tombstone. */
  boolean isSettled(long ticket) {
    return deferredFrames - waiting.size() >= ticket;
  }

  /** Takes step 3 for frames that have become durable. */
  void step() {
    while (!isSettled(framesSynced) && journals.haveRoomFor(waiting.element().length)) {
      long[] dead = waiting.remove();
      logTombstones(dead, dead.length);
    }
  }

  /**
   * Lets step 3 go ahead without the sync, so that a power cut may cost both versions. Returns
   * whether any frame was waiting.
   */
  boolean stopWaitingForSync() {
    boolean waited = framesSynced < deferredFrames && !waiting.isEmpty();
    framesSynced = deferredFrames;
    return waited;
  }

  void clear() {
    waiting.clear();
  }

  boolean hasRoomFor(FrameBuffer frame) {
    return journals.haveRoomFor(frame.records());
  }

  void apply(FrameBuffer frame, FrameHeader header, Slab slab) {
    long offset = slab.committedBytes();
    records += frame.records();
    bytes += header.frameBytes();
    slab.countFrame(header, frame.classBytes());
    slab.extend(header.frameBytes(), frame.expirySeconds());
    if (frame.firstExpirySeconds() != Slab.NEVER) {
      slab.noteExpiry(frame.firstExpirySeconds(), clock.millis() / 1000);
    }
    if (replaced.length < frame.records()) {
      replaced = new long[frame.records()];
    }
    FrameSummary summary = frame.summary();
    if (frame.hasCopies()) {
      locations.prefetch(summary, 0, frame.records());
    }
    int count = 0;
    for (int record = 0; record < frame.records(); record++) {
      long source = frame.source(record);
      long target = addresses.onFlash(slab, offset, summary, record);
      long dead =
          locations.noteWritten(summary.hash(record), source, target, frame.lowersHits(record));
      if (!RecordAddresses.isInDram(source)) {
        addresses.slab(source).countPendingCopy(-1);
      }
      if (dead != RecordAddresses.NONE) {
        replaced[count++] = dead;
      }
    }
    journals.of(slab).logSlab(slab);
    if (waitsForSync && count > 0) {
      waiting.add(Arrays.copyOf(replaced, count));
      long ticket = ++deferredFrames;
      journals.flush(ok -> framesSynced = ok ? Math.max(framesSynced, ticket) : framesSynced);
    } else {
      logTombstones(replaced, count);
    }
  }

  /** Gives up a frame that cannot be written. What cleaning put in it stays where it was. */
  void abandon(FrameBuffer frame) {
    for (int record = 0; record < frame.records(); record++) {
      long source = frame.source(record);
      if (RecordAddresses.isInDram(source)) {
        locations.abandon(frame.summary().hash(record), source);
      } else {
        addresses.slab(source).countPendingCopy(-1);
      }
    }
  }

  private void logTombstones(long[] dead, int count) {
    for (int i = 0; i < count; i++) {
      journals.logTombstone(dead[i]);
    }
  }
}
