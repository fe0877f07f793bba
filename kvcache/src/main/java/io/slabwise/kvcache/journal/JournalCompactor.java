package io.slabwise.kvcache.journal;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
import java.nio.LongBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a journal within about twice the size of its entries that still matter. It writes every
 * fact and slab down afresh, then carries the tombstones and touches that still matter out of the
 * old slabs, freeing them as it goes.
 */
final class JournalCompactor implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(JournalCompactor.class);

  private static final int CHUNK_BYTES = 128 * KIB;
  private static final int SLABS_PER_STEP = 4096;
  private static final int SCARCE_SLABS = 2;

  private final Journal journal;
  private final JournalWriter writer;
  private final Touches touches;
  private final Drive drive;
  private final FlashDrives flash;
  private final boolean mayEvict;
  private final int chunkBytes;
  private final long[] entry = new long[JournalEntry.MAX_WORDS];

  /** The entries of the last chunk that have yet to be carried over, each after its sequence. */
  private LongBuffer unmoved = LongBuffer.allocate(0);

  private @Nullable JournalReader reader;
  private List<JournalSlab> slabs = List.of();
  private int slabsAtLastLook;
  private int slabsAfterLastPass = 1;
  private int describedSlabs;
  private int releasedSlabs;
  private long takenAtLastRelease;
  private boolean forced;
  private boolean reading;
  private boolean releasing;
  private boolean broken;

  JournalCompactor(
      Journal journal, JournalWriter writer, Touches touches, FlashDrives flash, boolean mayEvict) {
    this.journal = journal;
    this.writer = writer;
    this.touches = touches;
    this.flash = flash;
    this.mayEvict = mayEvict;
    drive = journal.drive();
    int pageBytes = Math.max(JournalBlock.BYTES, drive.geometry().pageBytes());
    chunkBytes =
        Math.max(pageBytes, (int) Math.min(CHUNK_BYTES, flash.slabBytes() / 4) & -pageBytes);
  }

  boolean isRunning() {
    return (forced || reader != null || releasing) && !broken && !drive.isLost();
  }

  /** Asks for a pass, unless the journal is no longer than the last pass left it. */
  boolean force() {
    boolean helps = !forced && reader == null && writer.slabs().size() > slabsAfterLastPass;
    forced |= helps;
    return helps;
  }

  /** Asks for a pass, whatever it will gain. */
  void order() {
    forced = true;
  }

  /** {@code dropEverything} empties the cache, should tombstones turn out to be lost. */
  void step(@Nullable CompressionDictionary dictionary, Runnable dropEverything) {
    advance(dictionary, dropEverything);
    // Each commit takes a block, so during one slow read the journal could grow by enough slabs to
    // evict items. Requests then wait. Half of what has been read may be refilled, and no more, or
    // each pass would leave a longer journal than the last.
    boolean lags =
        reader != null
            && isRunning()
            && takenSlabs() > Math.max(2, drive.slabs().size() / 16) + reader.slabIndex() / 2;
    // Without eviction, a journal that runs out of slabs has no way to get another.
    boolean isScarce = !mayEvict && isRunning() && drive.freeSlabs() <= SCARCE_SLABS;
    journal.setCompactionLags(lags || isScarce);
    journal.keepForCompaction(isScarce && !writer.needsSlab());
  }

  @Override
  public void close() {
    if (reader != null) {
      reader.close();
      reader = null;
    }
  }

  private void advance(@Nullable CompressionDictionary dictionary, Runnable dropEverything) {
    if (reading || broken || drive.isLost() || !journal.hasRoomToSpare()) {
      return;
    }
    if (reader == null) {
      if (releasing || (!forced && !isWorthwhile(dictionary))) {
        return;
      }
      forced = false;
      slabs = List.copyOf(writer.slabs());
      reader = new JournalReader(flash, slabs, chunkBytes, this::hold);
      flash.stats().increment(Stat.JOURNAL_COMPACTIONS);
      takenAtLastRelease = 0;
      describedSlabs = 0;
      releasedSlabs = 0;
      for (JournalFact fact : JournalFact.values()) {
        journal.set(fact, journal.get(fact));
      }
      journal.queueDictionary(dictionary);
    }
    if (journal.logDictionary() && describeSlabs() && carryHeldEntries()) {
      carryOn(reader, dropEverything);
    }
  }

  private boolean isWorthwhile(@Nullable CompressionDictionary dictionary) {
    int held = writer.slabs().size();
    if (held == slabsAtLastLook) {
      return false;
    }
    slabsAtLastLook = held;
    long neededWords = dictionary == null ? 0 : (long) dictionary.pieces() * JournalEntry.MAX_WORDS;
    neededWords += (long) JournalEntry.MAX_WORDS * drive.slabs().size() + drive.deadRecords();
    neededWords += 2 * touches.size();
    // A drive that is short of free slabs cannot afford the usual slack.
    int slack = drive.freeSlabs() <= 1 ? 3 : 4;
    return held
        > 1 + slack * neededWords / 2 / StateFile.wordsPerSlab(drive.geometry().slabBytes());
  }

  /** Returns whether all are done. */
  private boolean describeSlabs() {
    int end = Math.min(drive.slabs().size(), describedSlabs + SLABS_PER_STEP);
    for (; describedSlabs < end; describedSlabs++) {
      if (!journal.hasRoomToSpare()) {
        return false;
      }
      Slab slab = drive.slabs().get(describedSlabs);
      if (slab.generation() != 0 || slab.link() != null || slab.erases() != 0 || slab.isBad()) {
        journal.logSlab(slab);
      }
    }
    if (end < drive.slabs().size()) {
      journal.wakeWriter();
    }
    return end == drive.slabs().size();
  }

  private void carryOn(JournalReader from, Runnable dropEverything) {
    int readSlabs = from.slabIndex();
    boolean hasGap = from.sequence() < slabs.get(readSlabs).first();
    boolean hasReadAll = readSlabs == slabs.size() - 1;
    if (releasing) {
      // A release waits for two syncs. Reading goes on meanwhile, unless slabs are scarce.
      if (!hasGap && !hasReadAll && drive.freeSlabs() > SCARCE_SLABS) {
        readChunk(from);
      }
    } else if (hasGap) {
      meetLostTombstones(dropEverything);
    } else if (readSlabs > releasedSlabs && (hasReadAll || takenSlabs() > takenAtLastRelease)) {
      // A release writes blocks of its own, so there is at most one for each slab that is taken.
      release(readSlabs);
    } else if (hasReadAll) {
      from.reportRepairs();
      close();
      slabsAfterLastPass = writer.slabs().size();
      slabsAtLastLook = slabsAfterLastPass;
    } else {
      readChunk(from);
    }
  }

  private void readChunk(JournalReader from) {
    reading = true;
    unmoved = unmoved.capacity() > 0 ? unmoved.clear() : LongBuffer.allocate(chunkBytes / 4);
    from.readChunk(
        () -> {
          unmoved.flip();
          reading = false;
        });
  }

  private void release(int untilSlab) {
    releasing = true;
    writer.releaseOldest(
        untilSlab - releasedSlabs,
        () -> {
          releasedSlabs = untilSlab;
          takenAtLastRelease = takenSlabs();
          releasing = false;
        });
  }

  /** How many slabs the journal has begun in this pass. */
  private long takenSlabs() {
    return writer.slabs().get(writer.slabs().size() - 1).ordinal()
        - slabs.get(slabs.size() - 1).ordinal();
  }

  private void meetLostTombstones(Runnable dropEverything) {
    LOG.error("The journal of {} is damaged", drive.device().name());
    flash.stats().increment(Stat.CHECKSUM_ERRORS);
    if (!mayEvict) {
      broken = true;
      return;
    }
    // With every older record dead, the lost tombstones no longer matter.
    dropEverything.run();
    close();
    release(slabs.size() - 1);
  }

  /** Others may have filled the ring while the chunk was read, so its entries wait for room. */
  private void hold(long sequence, long[] read) {
    if (JournalEntry.namesRecords(read[0])) {
      unmoved.put(sequence).put(read, 0, JournalEntry.words(read[0]));
    }
  }

  /** Returns whether none is left. */
  private boolean carryHeldEntries() {
    while (unmoved.hasRemaining() && journal.hasRoomToSpare()) {
      long sequence = unmoved.get();
      unmoved.get(entry, 0, JournalEntry.words(unmoved.get(unmoved.position())));
      Slab slab = drive.slabNamedBy(sequence, entry[0]);
      synchronized (journal) {
        if (slab != null && (JournalEntry.marksDead(entry[0]) || touches.isCurrent(slab, entry))) {
          journal.append(entry);
        }
      }
    }
    return !unmoved.hasRemaining();
  }
}
