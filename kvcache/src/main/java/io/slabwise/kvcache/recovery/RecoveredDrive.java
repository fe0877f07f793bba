package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.JournalReader;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import io.slabwise.kvcache.journal.JournalResumePoint;
import io.slabwise.kvcache.journal.JournalSlab;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a start keeps of one drive, beside what its slabs have been set to.
 *
 * @param journalSlabs those that hold its old journal, whether this run goes on with them or not
 * @param endOnFlash the sequence where the journal ends on flash
 * @param heldRecordsOnFlash the slabs that would hold records, were it not for the state file
 * @param syncedBytesOfSlabsInDoubt for {@link UnsyncedFrameCheck}: where to begin in which slabs
 * @param isDiscarded whether its journal was not trusted, so that only its wear is kept
 */
public record RecoveredDrive(
    JournalResumePoint journal,
    List<JournalSlab> journalSlabs,
    long endOnFlash,
    BitSet heldRecordsOnFlash,
    Map<Slab, Long> syncedBytesOfSlabsInDoubt,
    @Nullable CompressionDictionary dictionary,
    boolean hasTouches,
    boolean isDiscarded) {
  public Drive drive() {
    return journal.drive();
  }

  public long get(JournalFact fact) {
    return journal.facts().getOrDefault(fact, 0L);
  }

  /** Reads its journal again, driving the loop. Returns whether all of it could be read. */
  public boolean visitJournal(FlashDrives flash, EntryVisitor visitor) {
    long end = JournalReader.readAll(flash, journalSlabs, visitor).sequence();
    long[] words = journal.pendingWords();
    int first = (int) (endOnFlash - journal.sequence());
    JournalReader.visitAll(endOnFlash, words.length - first, i -> words[first + i], visitor);
    return end == endOnFlash;
  }

  /** The journal slabs that this run replaces. They are needed until its own journal is durable. */
  public List<JournalSlab> replacedJournalSlabs() {
    return journalSlabs.subList(journal.slabs().size(), journalSlabs.size());
  }
}
