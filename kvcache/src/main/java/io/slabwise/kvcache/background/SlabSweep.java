package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import org.jspecify.annotations.Nullable;

/**
 * One pass over a slab, which removes its expired records and notes when the rest will expire. It
 * goes in short turns, each with the buffers of a reader that cleaning has lent, and keeps nothing
 * in them from one turn to the next.
 */
final class SlabSweep {
  private final Slab slab;
  private final long slabSeed;
  private final FlashDrives flash;
  private final Journals journals;
  private final RecordLocations locations;
  private final InstantSource clock;
  private final ExpiryHistogram survivors;
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];

  // How far it has come.
  private long frameOffset;
  private int nextRecord;

  // The present turn.
  private @Nullable SummarizedFrame longFrame;
  private long spanOffset;
  private int spanBytes;
  private boolean spanReadable;
  private boolean reading;

  SlabSweep(
      Slab slab,
      FlashDrives flash,
      Journals journals,
      RecordLocations locations,
      InstantSource clock) {
    this.slab = slab;
    this.flash = flash;
    this.journals = journals;
    this.locations = locations;
    this.clock = clock;
    slabSeed = slab.seed();
    survivors = new ExpiryHistogram(clock.millis() / 1000);
  }

  Slab slab() {
    return slab;
  }

  ExpiryHistogram survivors() {
    return survivors;
  }

  /** Whether cleaning, a flush or the loss of its drive has taken the slab. */
  boolean isOvertaken() {
    return slab.seed() != slabSeed
        || (slab.state() != SlabState.FULL && slab.state() != SlabState.OPEN);
  }

  boolean isDone() {
    return frameOffset >= slab.committedBytes() || slab.liveRecords() <= 0;
  }

  /** Tombstones that can wait must not use up the room that requests need. */
  boolean hasJournalRoom() {
    return journals.of(slab).hasRoomToSpare() && journals.haveRoomForRequests();
  }

  void beginTurn(VictimSlabReader lent) {
    // A pending copy keeps the slab from being erased, and makes a touch rewrite its record.
    // Otherwise a touch could lengthen an item's life just after the sweep saw it expire.
    slab.countPendingCopy(1);
    longFrame = null;
    lent.frames().resume(slab, frameOffset);
    read(lent.span(), frameOffset, slab.committedBytes());
  }

  /** Returns whether the turn is over. */
  boolean continueTurn(VictimSlabReader lent) {
    if (!reading && !isOvertaken()) {
      if (longFrame == null) {
        sweepWholeFrames(lent.frames(), lent.span());
      } else {
        sweepLongFrame(longFrame, lent.span());
      }
    }
    if (!reading && slab.seed() == slabSeed) {
      slab.countPendingCopy(-1);
    }
    return !reading;
  }

  private void sweepWholeFrames(FrameReader frames, Memory span) {
    var checksum = new Checksum(span.buffer());
    long startOffset = frameOffset;
    while (spanReadable) {
      SummarizedFrame frame = frames.nextIn(span.buffer(), checksum, spanOffset, spanBytes);
      if (frame == null) {
        break;
      }
      if (!sweepRecords(frame, span.buffer(), checksum)) {
        return;
      }
    }
    if (frameOffset == startOffset) {
      // The frame is longer than the span, or damaged.
      reading = true;
      frames.next(
          slab,
          frame -> {
            reading = false;
            longFrame = frame;
            spanBytes = 0;
          });
    }
  }

  private void sweepLongFrame(SummarizedFrame frame, Memory span) {
    if (!sweepRecords(frame, span.buffer(), new Checksum(span.buffer())) && hasJournalRoom()) {
      read(span, frame.offsetOf(nextRecord), frame.offset() + frame.header().frameBytes());
    }
  }

  /** Returns false if it stopped early, at the end of the span or of the journal's room. */
  private boolean sweepRecords(SummarizedFrame frame, ByteBuffer span, Checksum checksum) {
    locations.prefetch(frame.summary(), nextRecord, frame.records());
    for (; nextRecord < frame.records(); nextRecord++) {
      long hash = frame.summary().hash(nextRecord);
      long address =
          locations.addresses().onFlash(slab, frame.offset(), frame.summary(), nextRecord);
      if (!locations.isLive(hash, address)) {
        continue;
      }
      long offset = frame.offsetOf(nextRecord);
      if (!holds(offset, frame.endOf(nextRecord)) || !hasJournalRoom()) {
        return false;
      }
      int at = (int) (offset - spanOffset);
      int seed = Checksum.seed(slabSeed, offset);
      if (spanReadable && RecordLayout.isIntact(span, checksum, at, spanBytes, seed)) {
        sweepRecord(hash, address, span, at);
      }
    }
    frameOffset = frame.offset() + frame.header().frameBytes();
    nextRecord = 0;
    return true;
  }

  private void sweepRecord(long hash, long address, ByteBuffer span, int at) {
    long expirySeconds = locations.expiryOf(address, RecordLayout.expirySeconds(span, at));
    if (RecordLayout.isPast(expirySeconds, clock)) {
      // If it stays, a dirty record is about to replace it.
      locations.removeExpired(hash, address, key, RecordLayout.copyKey(span, at, key));
    } else if (expirySeconds != 0) {
      survivors.add(expirySeconds);
    }
  }

  /** Whether the span has a record, or as much of it as any read would bring. */
  private boolean holds(long start, long end) {
    return spanBytes > 0
        && (end <= spanOffset + spanBytes
            || start < spanOffset + slab.drive().geometry().pageBytes());
  }

  private void read(Memory span, long from, long wantedEnd) {
    int pageBytes = slab.drive().geometry().pageBytes();
    spanOffset = from & -pageBytes;
    spanBytes = (int) Math.min(wantedEnd - spanOffset, span.buffer().capacity() & -pageBytes);
    reading = true;
    flash.read(
        slab,
        spanOffset,
        span,
        spanBytes,
        ok -> {
          reading = false;
          spanReadable = ok;
        });
  }
}
