package io.slabwise.kvcache.background;

import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads a slab that is being cleaned, in two passes. The first copies the records worth keeping,
 * and reads only the spans that hold any. The second takes what is left out of the index, by
 * summaries alone. Each is called again and again until it says that it is done.
 */
public final class VictimSlabReader implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(VictimSlabReader.class);

  /** Commits leave small frames. One long read for many of them beats two short ones for each. */
  private static final int SMALL_FRAME_BYTES = 128 << 10;

  private final FlashDrives flash;
  private final RecordLocations locations;
  private final WriteLanes lanes;
  private final InstantSource clock;
  private final int maxItemBytes;
  private final boolean mayEvict;
  private final boolean damageIsError;
  private final FrameReader frames;
  private final Memory span;
  private final Checksum checksum;
  private final OutgoingRecord outgoing = new OutgoingRecord();
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];
  private final BitSet wanted = new BitSet();
  private final byte[] ranks = new byte[FrameHeader.MAX_RECORDS];
  private @Nullable SummarizedFrame frame;
  private long spanOffset;
  private int spanBytes;
  private boolean spanReadable;
  private boolean reading;
  private boolean keptChain;
  private long indexCursor;
  private int damagedItems;
  private long firstDamagedOffset;

  /** How much to read from the next frame on, values and all, or 0 for its summary alone. */
  private int aheadBytes;

  public VictimSlabReader(
      CleanerSettings settings,
      Guarantees guarantees,
      FlashDrives flash,
      RecordLocations locations,
      WriteLanes lanes,
      InstantSource clock) {
    this.flash = flash;
    this.locations = locations;
    this.lanes = lanes;
    this.clock = clock;
    maxItemBytes = settings.maxItemBytes();
    mayEvict = guarantees.mayEvict();
    damageIsError = guarantees.damageIsError();
    frames = new FrameReader(flash, settings.maxFrameBytes());
    span = Memory.allocate(settings.spanBytes());
    checksum = new Checksum(span.buffer());
  }

  void rewind(Slab slab) {
    frames.rewind(slab);
    wanted.clear();
    spanBytes = 0;
    // Where every live record is kept, a small slab is cheapest to read whole.
    aheadBytes = !mayEvict && slab.committedBytes() <= SMALL_FRAME_BYTES ? SMALL_FRAME_BYTES : 0;
    indexCursor = 0;
    keptChain = false;
    damagedItems = 0;
  }

  /** With {@link #span}, the buffers that a sweep uses while it has borrowed this reader. */
  FrameReader frames() {
    return frames;
  }

  Memory span() {
    return span;
  }

  boolean isReading() {
    return reading;
  }

  /** Whether the first pass found that a chain's record has been hit, and left it where it is. */
  boolean hasKeptChain() {
    return keptChain;
  }

  /** Returns whether every record to keep is now in a frame. */
  boolean copy(Slab slab, Keep keep, SlabPurpose purpose) {
    while (!reading) {
      if (slab.liveRecords() <= 0) {
        return endCopying(slab);
      }
      if (frame != null && !copyWanted(slab, frame, keep, purpose)) {
        return false;
      }
      if (!frames.hasNext()) {
        return endCopying(slab);
      }
      seekFrame(slab, keep);
    }
    return false;
  }

  /** Returns whether the index has let go of the slab, which must be under a tombstone. */
  boolean drop(Slab slab) {
    if (reading) {
      return false;
    }
    if (slab.liveRecords() <= 0 || indexCursor == RecordLocations.SEARCHED) {
      return true;
    }
    reading = true;
    if (!frames.hasNext()) {
      // Damage has hidden the hashes of some records.
      indexCursor = locations.dropSomeIn(slab, indexCursor);
      flash.pause(slab.drive(), ok -> reading = false);
      return false;
    }
    Stat reason = slab.expirySeconds() <= clock.millis() / 1000 ? Stat.RECLAIMED : Stat.EVICTIONS;
    frames.next(slab, found -> dropAll(slab, found, reason));
    return false;
  }

  @Override
  public void close() {
    frames.close();
    span.close();
  }

  private void dropAll(Slab slab, SummarizedFrame found, Stat reason) {
    reading = false;
    locations.prefetch(found.summary(), 0, found.records());
    for (int record = 0; record < found.records(); record++) {
      locations.drop(found.summary().hash(record), address(slab, found, record), reason);
    }
  }

  /** Returns whether none is left of the frame's wanted records. */
  private boolean copyWanted(Slab slab, SummarizedFrame found, Keep keep, SlabPurpose purpose) {
    for (int record = wanted.nextSetBit(0); record >= 0; record = wanted.nextSetBit(record)) {
      if (found.endOf(record) > spanOffset + spanBytes || spanBytes == 0) {
        readSpan(slab, found, record);
        return false;
      }
      if (spanReadable && !copyRecord(slab, found, record, keep, purpose)) {
        return false;
      }
      wanted.clear(record);
    }
    return true;
  }

  private void seekFrame(Slab slab, Keep keep) {
    SummarizedFrame held =
        spanReadable ? frames.nextIn(span.buffer(), checksum, spanOffset, spanBytes) : null;
    if (held != null) {
      choose(slab, held, keep);
    } else if (aheadBytes > 0) {
      long end = Math.min(slab.committedBytes(), frames.offset() + aheadBytes);
      aheadBytes = 0;
      read(slab, frames.offset(), end);
    } else {
      reading = true;
      frames.next(slab, found -> choose(slab, found, keep));
    }
  }

  private void choose(Slab slab, SummarizedFrame found, Keep keep) {
    reading = false;
    frame = found;

    locations.prefetch(found.summary(), 0, found.records());
    for (int record = 0; record < found.records(); record++) {
      int rank =
          locations.rankOfCopy(found.summary().hash(record), address(slab, found, record), keep);
      wanted.set(record, rank != RecordLocations.NO_COPY);
      ranks[record] = (byte) rank;
    }
    if (slab.isChain() && keep != Keep.ALL && !wanted.isEmpty()) {
      // The record has its slabs to itself, so a copy would free nothing.
      locations.lowerHits(found.summary().hash(0), address(slab, found, 0));
      wanted.clear();
      keptChain = true;
    }
    aheadBytes = aheadBytesAfter(found);
  }

  /** How much to read ahead, on the guess that the next frames are like this one. */
  private int aheadBytesAfter(SummarizedFrame found) {
    FrameHeader header = found.header();
    if (header.partial() && header.frameBytes() <= SMALL_FRAME_BYTES) {
      return 4 * SMALL_FRAME_BYTES;
    }
    int wantedStretch = wanted.isEmpty() ? 0 : wanted.length() - wanted.nextSetBit(0);
    // If nearly all of each frame is read anyway, its summary may as well come with it.
    return 10 * wantedStretch > 9 * header.records()
        ? 2 * ByteSizes.roundUp(header.frameBytes(), SMALL_FRAME_BYTES)
        : 0;
  }

  private void readSpan(Slab slab, SummarizedFrame found, int first) {
    long end = Math.max(found.endOf(first), found.endOf(wanted.length() - 1));
    read(slab, found.offsetOf(first), end);
  }

  private void read(Slab slab, long from, long wantedEnd) {
    int pageBytes = slab.drive().geometry().pageBytes();
    spanOffset = from & -pageBytes;
    long end = Math.min(wantedEnd, spanOffset + span.buffer().capacity());
    spanBytes = (int) (end - spanOffset + pageBytes - 1) & -pageBytes;
    reading = true;
    flash.readAroundBadPages(
        slab,
        spanOffset,
        span,
        spanBytes,
        ok -> {
          reading = false;
          spanReadable = ok;
        });
  }

  /** Returns false if it must wait. A record that is passed over goes with its slab. */
  private boolean copyRecord(
      Slab slab, SummarizedFrame found, int record, Keep keep, SlabPurpose purpose) {
    ByteBuffer buffer = span.buffer();
    long offset = found.offsetOf(record);
    int at = (int) (offset - spanOffset);
    long hash = found.summary().hash(record);
    long address = address(slab, found, record);
    boolean intact =
        RecordLayout.isIntact(buffer, checksum, at, spanBytes, Checksum.seed(slab.seed(), offset));
    if (!intact && !damageIsError) {
      flash.stats().increment(Stat.CHECKSUM_ERRORS);
      noteDamaged(offset);
      return true;
    }
    // An earlier run with a higher item limit may have written what no frame of this run can hold.
    if (intact && RecordLayout.valueBytes(buffer, at) > maxItemBytes) {
      return true;
    }
    long expirySeconds = locations.expiryOf(address, RecordLayout.expirySeconds(buffer, at));
    if (intact
        && RecordLayout.isPast(expirySeconds, clock)
        && locations.removeExpired(hash, address, key, RecordLayout.copyKey(buffer, at, key))) {
      return true;
    }
    // A short stand-in is copied for a damaged record, so that its key goes on giving an error.
    int bytes = intact ? RecordLayout.bytes(buffer, at) : RecordLayout.MIN_BYTES;
    outgoing.set(buffer, at, bytes, hash, address);
    outgoing.describeCopy(intact, keep != Keep.ALL, expirySeconds);
    if (!lanes.add(outgoing, ranks[record], purpose)) {
      return false;
    }
    if (!intact) {
      noteDamaged(offset);
    }
    slab.countPendingCopy(1);
    flash.stats().increment(Stat.ITEMS_COPIED);
    flash.stats().add(Stat.BYTES_COPIED, bytes);
    return true;
  }

  private void noteDamaged(long offset) {
    firstDamagedOffset = damagedItems++ == 0 ? offset : firstDamagedOffset;
  }

  private boolean endCopying(Slab slab) {
    if (damagedItems > 0) {
      LOG.warn(
          "Cleaning found {} items lost to damage, from offset {} of {} on",
          damagedItems,
          firstDamagedOffset,
          slab);
    }
    return true;
  }

  private long address(Slab slab, SummarizedFrame found, int record) {
    return locations.addresses().onFlash(slab, found.offset(), found.summary(), record);
  }
}
