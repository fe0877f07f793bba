package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Dictionary;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a journal within about twice what it has to say. It writes every fact and slab down afresh,
 * then carries the tombstones that still matter out of the old slabs, freeing one at a time.
 */
final class Compactor implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Compactor.class);

  private final Journal journal;
  private final JournalWriter writer;
  private final Drive drive;
  private final Flash flash;
  private final Journals.Context context;
  private final int chunkBytes;
  private @Nullable JournalReader reader;
  private List<JournalSlab> slabs = List.of();
  private int slabsAtLastLook;
  private int slabsAfterLastPass = 1;
  private int describedSlabs;
  private int releasedSlabs;
  private boolean forced;
  private boolean busy;
  private boolean broken;

  Compactor(Journal journal, JournalWriter writer, Flash flash, Journals.Context context) {
    this.journal = journal;
    this.writer = writer;
    this.flash = flash;
    this.context = context;
    drive = journal.drive();
    int pageBytes = Math.max(JournalBlock.BYTES, drive.geometry().pageBytes());
    int blocks = Math.min(32, journal.maxBatchWords() / JournalBlock.MAX_WORDS);
    chunkBytes = Math.max(pageBytes, (blocks * JournalBlock.BYTES) & -pageBytes);
  }

  boolean isRunning() {
    return (forced || reader != null) && !broken && !drive.isLost();
  }

  /** Asks for a pass, unless the journal is no longer than the last pass left it. */
  boolean force() {
    boolean helps = !forced && reader == null && writer.slabs().size() > slabsAfterLastPass;
    forced |= helps;
    return helps;
  }

  void step(@Nullable Dictionary dictionary) {
    advance(dictionary);
    // Each commit takes a block, so during one slow read the journal could push items out.
    int grownSlabs = writer.slabs().size() - slabs.size();
    journal.setOvergrown(
        reader != null && isRunning() && grownSlabs > Math.max(2, drive.slabs().size() / 16));
  }

  @Override
  public void close() {
    if (reader != null) {
      reader.close();
      reader = null;
    }
  }

  private void advance(@Nullable Dictionary dictionary) {
    if (busy || broken || drive.isLost() || !journal.hasRoomFor(2 * journal.maxBatchWords())) {
      return;
    }
    if (reader == null) {
      if (!forced && !isWorthwhile(dictionary)) {
        return;
      }
      forced = false;
      slabs = List.copyOf(writer.slabs());
      reader = new JournalReader(flash, slabs, chunkBytes, this::carry);
      describedSlabs = 0;
      releasedSlabs = 0;
      for (Fact fact : Fact.values()) {
        journal.set(fact, journal.get(fact));
      }
      journal.owe(dictionary);
    }
    if (journal.logDictionary() && describeSlabs()) {
      carryOn(reader);
    }
  }

  private boolean isWorthwhile(@Nullable Dictionary dictionary) {
    int held = writer.slabs().size();
    if (held == slabsAtLastLook) {
      return false;
    }
    slabsAtLastLook = held;
    long neededWords = dictionary == null ? 0 : (long) dictionary.pieces() * JournalEntry.MAX_WORDS;
    for (Slab slab : drive.slabs()) {
      neededWords += JournalEntry.MAX_WORDS + slab.deadRecords();
    }
    // A drive that is short of free slabs cannot afford the usual slack.
    int slack = drive.freeSlabs() <= 1 ? 3 : 4;
    return held
        > 1 + slack * neededWords / 2 / StateFile.wordsPerSlab(drive.geometry().slabBytes());
  }

  /** Returns whether all are done. */
  private boolean describeSlabs() {
    for (; describedSlabs < drive.slabs().size(); describedSlabs++) {
      if (!journal.hasRoomFor(2 * journal.maxBatchWords())) {
        return false;
      }
      Slab slab = drive.slabs().get(describedSlabs);
      if (slab.generation() != 0 || slab.erases != 0 || slab.bad) {
        journal.describe(slab);
      }
    }
    return true;
  }

  private void carryOn(JournalReader from) {
    if (releasedSlabs == slabs.size() - 1) {
      from.reportRepairs();
      close();
      slabsAfterLastPass = writer.slabs().size();
      slabsAtLastLook = slabsAfterLastPass;
      return;
    }
    busy = true;
    if (from.slabIndex() == releasedSlabs) {
      from.readChunk(() -> busy = false);
      return;
    }
    if (from.sequence() < slabs.get(++releasedSlabs).first()) {
      lostTombstones();
      return;
    }
    writer.flush(ok -> writer.releaseOldest(() -> busy = false));
  }

  private void lostTombstones() {
    LOG.error("The journal of {} is damaged", drive.device().name());
    flash.counters().increment(Stat.CHECKSUM_ERRORS);
    if (drive.identity().store()) {
      broken = true;
      return;
    }
    // Once nothing older counts, the lost words do not matter.
    context.dropEverything().run();
    close();
    slabsAtLastLook = 0;
    writer.flush(ok -> releaseRest());
  }

  private void releaseRest() {
    writer.releaseOldest(
        () -> {
          if (releasedSlabs++ < slabs.size() - 1) {
            releaseRest();
          } else {
            busy = false;
          }
        });
  }

  private void carry(long sequence, long[] entry) {
    int type = JournalEntry.type(entry[0]);
    if (type == JournalEntry.TOMBSTONE || type == JournalEntry.DEAD_RANGE) {
      long generation = drive.slabs().get(JournalEntry.slab(entry[0])).generation();
      if (generation != 0 && generation < sequence) {
        journal.append(entry);
      }
    }
  }
}
