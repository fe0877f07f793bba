package io.slabwise.kvcache.gc;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Counters;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.Found;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool.Claim;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.policy.Cleaning.Keep;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.write.Cargo;
import io.slabwise.kvcache.write.Streams.Origin;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * The two passes over a victim, and their buffers. One copies the records worth keeping, reading
 * only the spans that hold any. The other takes what is left out of the index, by summaries alone.
 * Each is called again and again until it says that it is done.
 */
final class SlabReader implements AutoCloseable {
  /** Commits leave small frames. One long read for many of them beats two short ones for each. */
  private static final int SMALL_FRAME_BYTES = 128 << 10;

  private final Workshop shop;
  private final Counters counters;
  private final FrameReader frames;
  private final Memory span;
  private final Checksum checksum;
  private final Cargo cargo = new Cargo();
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];
  private final BitSet wanted = new BitSet();
  private @Nullable Found frame;
  private long spanOffset;
  private int spanBytes;
  private boolean spanReadable;
  private boolean reading;

  /** How much to read from the next frame on, values and all, or 0 for its summary alone. */
  private int aheadBytes;

  SlabReader(Workshop shop) {
    this.shop = shop;
    counters = shop.flash().counters();
    frames = new FrameReader(shop.flash(), shop.plan().pageBytes(), shop.plan().maxFrameBytes());
    span = Memory.allocate(shop.plan().spanBytes());
    checksum = new Checksum(span.buffer());
  }

  void rewind(Slab slab) {
    frames.rewind(slab);
    wanted.clear();
    spanBytes = 0;
    aheadBytes = 0;
  }

  boolean isReading() {
    return reading;
  }

  /** Returns whether every record to keep is now in a frame. */
  boolean copy(Slab slab, Keep keep, Claim claim) {
    while (!reading) {
      if (slab.liveRecords() <= 0) {
        return true;
      }
      if (frame != null && !copyWanted(slab, frame, keep, claim)) {
        return false;
      }
      if (!frames.hasNext()) {
        return true;
      }
      seekFrame(slab, keep);
    }
    return false;
  }

  /** Returns whether the index has let go of the slab, which must be under a tombstone. */
  boolean drop(Slab slab, Stat reason) {
    if (reading) {
      return false;
    }
    if (slab.liveRecords() <= 0) {
      return true;
    }
    if (!frames.hasNext()) {
      // Damage has hidden the hashes of some records.
      shop.shards().sweep(home -> shop.addresses().slab(home) == slab.id());
      return true;
    }
    reading = true;
    frames.next(slab, found -> dropAll(slab, found, reason));
    return false;
  }

  @Override
  public void close() {
    frames.close();
    span.close();
  }

  private void dropAll(Slab slab, Found found, Stat reason) {
    reading = false;
    shop.shards().touch(found.summary(), found.header().records());
    for (int record = 0; record < found.header().records(); record++) {
      long hash = found.summary().hash(record);
      Shard shard = shop.shards().of(hash);
      synchronized (shard) {
        shard.homes().drop(hash, address(slab, found, record), reason);
      }
    }
  }

  /** Returns whether none is left of the frame's wanted records. */
  private boolean copyWanted(Slab slab, Found found, Keep keep, Claim claim) {
    for (int record = wanted.nextSetBit(0); record >= 0; record = wanted.nextSetBit(record)) {
      if (end(found, record) > spanOffset + spanBytes || spanBytes == 0) {
        readSpan(slab, found, record);
        return false;
      }
      if (spanReadable && !copyRecord(slab, found, record, keep, claim)) {
        return false;
      }
      wanted.clear(record);
    }
    return true;
  }

  private void seekFrame(Slab slab, Keep keep) {
    Found held =
        spanReadable ? frames.nextIn(span.buffer(), checksum, spanOffset, spanBytes) : null;
    if (held != null) {
      choose(slab, held, keep);
    } else if (aheadBytes > 0) {
      long end = Math.min(slab.committedBytes, frames.offset() + aheadBytes);
      aheadBytes = 0;
      // If this fails, each record still gets a read of its own.
      read(slab, frames.offset(), end, ok -> spanBytes = ok ? spanBytes : 0);
    } else {
      reading = true;
      frames.next(slab, found -> choose(slab, found, keep));
    }
  }

  private void choose(Slab slab, Found found, Keep keep) {
    reading = false;
    frame = found;

    shop.shards().touch(found.summary(), found.header().records());
    for (int record = 0; record < found.header().records(); record++) {
      long hash = found.summary().hash(record);
      Shard shard = shop.shards().of(hash);
      synchronized (shard) {
        int slot = shard.homes().slotOf(hash, address(slab, found, record));
        wanted.set(record, slot != Index.NO_SLOT && keep.keeps(shard.index().hits(slot)));
      }
    }
    aheadBytes = aheadBytesAfter(found);
  }

  /** Guesses that the next frames are like this one. */
  private int aheadBytesAfter(Found found) {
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

  private void readSpan(Slab slab, Found found, int first) {
    long end = Math.max(end(found, first), end(found, wanted.length() - 1));
    read(slab, start(found, first), end, ok -> {});
  }

  private void read(Slab slab, long from, long wantedEnd, Flash.Done then) {
    int pageBytes = slab.drive().geometry().pageBytes();
    spanOffset = from & -pageBytes;
    long end = Math.min(wantedEnd, spanOffset + span.buffer().capacity());
    spanBytes = (int) (end - spanOffset + pageBytes - 1) & -pageBytes;
    reading = true;
    shop.flash()
        .read(
            slab,
            spanOffset,
            span,
            spanBytes,
            ok -> {
              reading = false;
              spanReadable = ok;
              then.with(ok);
            });
  }

  /** Returns false if it must wait. A record that is passed over goes with its slab. */
  private boolean copyRecord(Slab slab, Found found, int record, Keep keep, Claim claim) {
    ByteBuffer buffer = span.buffer();
    long offset = start(found, record);
    int at = (int) (offset - spanOffset);
    long hash = found.summary().hash(record);
    long address = address(slab, found, record);
    boolean intact =
        Records.isIntact(buffer, checksum, at, spanBytes, Checksum.seed(slab.seed(), offset));
    if (!intact && !shop.plan().store()) {
      counters.increment(Stat.CHECKSUM_ERRORS);
      return true;
    }
    // An earlier run with a higher item limit may have written what no frame of this run can hold.
    if (intact && Records.valueBytes(buffer, at) > shop.plan().maxItemBytes()) {
      return true;
    }
    long expirySeconds = intact ? Records.expirySeconds(buffer, at) : 0;
    if (expirySeconds != 0 && expirySeconds <= shop.nowSeconds() && reclaim(hash, address, at)) {
      return true;
    }
    // In a store, a stub stands in for a damaged record, so that its key goes on giving an error.
    int bytes = intact ? Records.bytes(buffer, at) : Records.MIN_BYTES;
    cargo.of(buffer, at, bytes, hash, address);
    if (!intact) {
      cargo.markDamaged();
    }
    if (keep != Keep.ALL) {
      cargo.spendHit();
    }
    if (!shop.lanes().add(cargo, Origin.MOVED, claim)) {
      return false;
    }
    slab.pendingCopies++;
    counters.increment(Stat.ITEMS_COPIED);
    counters.add(Stat.BYTES_COPIED, bytes);
    return true;
  }

  /** Removes an expired record, unless that would have to wait; then it is copied after all. */
  private boolean reclaim(long hash, long address, int at) {
    Shard shard = shop.shards().of(hash);
    synchronized (shard) {
      int slot = shard.homes().slotOf(hash, address);
      if (slot == Index.NO_SLOT) {
        return true;
      }
      if (shard.isDirty(slot) || !shop.journals().haveRoomFor(1)) {
        return false;
      }
      shard.remove(slot, key, Records.copyKey(span.buffer(), at, key));
      shard.counters().increment(Stat.RECLAIMED);
      return true;
    }
  }

  private long address(Slab slab, Found found, int record) {
    return shop.addresses()
        .onFlash(slab.id(), start(found, record), found.summary().sizeClass(record));
  }

  private static long start(Found found, int record) {
    return found.offset() + found.summary().offset(record);
  }

  private static long end(Found found, int record) {
    long byClass = start(found, record) + SizeClass.bytes(found.summary().sizeClass(record));
    return Math.min(byClass, found.offset() + found.header().frameBytes());
  }
}
