package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.background.DamagedRecordIdentifier;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.items.IndexLoader;
import io.slabwise.kvcache.items.ParallelInserter;
import io.slabwise.kvcache.items.ParallelInserter.Obstacle;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.recovery.FrameScan;
import io.slabwise.kvcache.recovery.RecoveredDrive;
import io.slabwise.kvcache.recovery.TombstoneBitmap;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fills the index with the records that the journals' frames hold and their tombstones spare,
 * newest slabs first. Whatever is left out gets a tombstone, or a later start could bring it back
 * after its key has changed.
 */
final class IndexRebuild {
  private static final Logger LOG = LoggerFactory.getLogger(IndexRebuild.class);
  private static final long PROGRESS_NANOS = 2_000_000_000L;

  private final FlashDrives flash;
  private final Journals journals;
  private final RecordAddresses addresses;
  private final IndexLoader index;
  private final ParallelInserter inserter;
  private final boolean mayEvict;
  private final int maxSizeClass;
  private final Set<Long> hashesOfSharedTags = new LinkedHashSet<>();
  private int maxFrameBytes;
  private long totalBytes;
  private long doneBytes;
  private long reportedAtNanos;
  private boolean lostRecords;

  IndexRebuild(
      Settings settings,
      FlashDrives flash,
      Journals journals,
      RecordAddresses addresses,
      IndexLoader index) {
    this.flash = flash;
    this.journals = journals;
    this.addresses = addresses;
    this.index = index;
    mayEvict = settings.guarantees().mayEvict();
    maxSizeClass = SizeClass.of(settings.maxRecordBytes());
    inserter = index.newInserter(mayEvict, this::meet);
  }

  /** Returns false if records that may not be evicted are lost to damage. */
  boolean run(List<RecoveredDrive> drives, FrameScan scan) {
    maxFrameBytes = scan.maxFrameBytes();
    reportedAtNanos = flash.loop().nanoTime();
    totalBytes = flash.slabs().stream().mapToLong(Slab::committedBytes).sum();
    try (inserter) {
      drives.forEach(drive -> scan.run(drive, this::take));
      inserter.finish();
    }
    if (inserter.isIndexFull() && !mayEvict) {
      throw new ConfigException("the store holds more items than its index can; raise --memory");
    }
    if (inserter.isIndexFull()) {
      LOG.warn(
          "The index is too small for all that the flash held, so the oldest items were evicted");
    }
    return !lostRecords;
  }

  /** Needs the journals, which a store's {@link #run} does not. Returns as that does. */
  boolean removeDuplicates() {
    return hashesOfSharedTags.stream().allMatch(this::removeDuplicatesOf);
  }

  /** Returns whether to go on with the slab. */
  private boolean take(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones) {
    reportProgress(frame.header().frameBytes());
    if (!mayEvict) {
      lostRecords |= !frame.whole() || !tombstones.isComplete();
      if (!tombstones.isComplete() || inserter.isIndexFull()) {
        return false;
      }
    } else if (inserter.isIndexFull() || !tombstones.isComplete() || showsSlabIsGone(frame)) {
      logDeadRange(slab, frame.offset(), slab.committedBytes());
      slab.setFilled(false);
      return false;
    } else {
      // What cannot be read now may be at a later start, when its key has changed.
      frame.unlisted().stream()
          .filter(range -> !tombstones.isDead(range.start(), range.end()))
          .forEach(range -> logDeadRange(slab, range.start(), range.end()));
    }
    index(slab, frame, tombstones);
    return true;
  }

  /** Searching all of each slab that was cut off a file would take very long. */
  private boolean showsSlabIsGone(SummarizedFrame frame) {
    return frame.offset() == 0
        && frame.records() == 0
        && frame.header().frameBytes() > maxFrameBytes;
  }

  private void index(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones) {
    FrameSummary summary = frame.summary();
    long classBytes = 0;
    for (int record = 0; record < frame.records(); record++) {
      int sizeClass = summary.sizeClass(record);
      long address = addresses.onFlash(slab, frame.offset(), summary, record);
      classBytes += SizeClass.bytes(sizeClass);
      if (tombstones.isDead(frame.offsetOf(record))) {
        slab.countDead(SizeClass.bytes(sizeClass));
      } else if (mayEvict && sizeClass > maxSizeClass) {
        leaveOut(address, 1);
      } else {
        inserter.add(summary.hash(record), address);
      }
    }
    slab.countFrame(frame.header(), classBytes);
  }

  private void meet(Obstacle obstacle, long hash, long address) {
    if (mayEvict) {
      leaveOut(address, obstacle == Obstacle.INDEX_FULL ? 1 : 0);
    } else if (obstacle == Obstacle.TAG_TAKEN) {
      hashesOfSharedTags.add(hash);
    }
  }

  private void leaveOut(long address, int evictions) {
    journals.awaitRoom();
    journals.logTombstone(address);
    flash.stats().add(Stat.EVICTIONS, evictions);
  }

  private void logDeadRange(Slab slab, long from, long to) {
    journals.awaitRoom();
    journals.of(slab).logDeadRange(slab, from, to);
  }

  private void reportProgress(int frameBytes) {
    doneBytes += frameBytes;
    long nowNanos = flash.loop().nanoTime();
    if (nowNanos - reportedAtNanos >= PROGRESS_NANOS) {
      reportedAtNanos = nowNanos;
      LOG.info(
          "Recovering: {}%, {} items so far", 100 * doneBytes / totalBytes, inserter.inserted());
    }
  }

  /**
   * Most records that share a tag have different keys, and all stay. Two of one key are left by a
   * crash in the middle of a commit; either is a right answer, and one must go. Returns false if
   * nothing tells whose a record is.
   */
  private boolean removeDuplicatesOf(long hash) {
    var keys = new HashSet<ByteBuffer>();
    var hashes = new HashSet<Long>();
    var damaged = new ArrayList<Long>();
    var keyHash = new KeyHash(flash.drives().get(0).identity().secret());
    for (long address : index.addressesOfTag(hash)) {
      byte[] key = readKey(address);
      if (key.length == 0 || !index.isAt(key, key.length, address)) {
        damaged.add(address);
      } else if (keys.add(ByteBuffer.wrap(key))) {
        hashes.add(keyHash.of(key, key.length));
      } else {
        remove(hash, address);
      }
    }
    for (long address : damaged) {
      OptionalLong itsHash = hashInSummary(address);
      if (itsHash.isEmpty()) {
        return false;
      }
      if (!hashes.add(itsHash.getAsLong())) {
        remove(hash, address);
      }
    }
    return true;
  }

  private void remove(long hash, long address) {
    journals.awaitRoom();
    index.remove(hash, address);
  }

  private OptionalLong hashInSummary(long address) {
    try (var identifier = new DamagedRecordIdentifier(flash, maxFrameBytes)) {
      return identifier.awaitHash(addresses.slab(address), addresses.offset(address));
    }
  }

  /** It may be anything if the record is damaged. */
  private byte[] readKey(long address) {
    Slab slab = addresses.slab(address);
    long offset = addresses.offset(address);
    int pageBytes = slab.drive().geometry().pageBytes();
    int at = (int) (offset % pageBytes);
    int wantedBytes =
        ByteSizes.roundUp(at + RecordLayout.bytesFor(Request.MAX_KEY_BYTES, 0), pageBytes);
    try (Memory memory = Memory.allocate(wantedBytes + pageBytes)) {
      int bytes = (int) Math.min(wantedBytes, slab.committedBytes() - (offset - at));
      flash.await(done -> flash.readAroundBadPages(slab, offset - at, memory, bytes, done));
      byte[] key = new byte[RecordLayout.keyBytes(memory.buffer(), at)];
      RecordLayout.copyKey(memory.buffer(), at, key);
      return key;
    }
  }
}
