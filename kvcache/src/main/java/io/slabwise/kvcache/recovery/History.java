package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.Dictionary;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.journal.JournalEnd;
import io.slabwise.kvcache.journal.JournalReader;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.libssd.SlabReport;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * One drive's journal, read from flash and then from the state file. Reading it sets the drive's
 * slabs to what the journal says of them, and finds out whether any of it is missing. It writes
 * nothing.
 */
final class History {

  private final Flash flash;
  private final Drive drive;
  private final Survey survey;
  private final StateFile state;
  private final int chunkBytes;
  private final Map<Fact, Long> facts = new EnumMap<>(Fact.class);
  private final BitSet heldDataOnFlash = new BitSet();
  private final List<JournalSlab> slabs = new ArrayList<>();
  private Dictionary.Collector dictionary = new Dictionary.Collector();
  private List<Slab> wipedSlabs = List.of();
  private long lastOrdinal;
  private long sequence;
  private int sum;
  private long lastMillis;
  private boolean broken;
  private long[] lastSlabWords = {};
  private Optional<long[]> pending = Optional.empty();

  History(Flash flash, Drive drive, Survey survey, StateFile state) {
    this.flash = flash;
    this.drive = drive;
    this.survey = survey;
    this.state = state;
    chunkBytes = (int) Math.min(ByteSizes.MIB, drive.geometry().slabBytes());
    findSlabs();
    if (!slabs.isEmpty()) {
      replay();
    }
    for (Slab slab : drive.slabs()) {
      SlabReport report = drive.device().report(slab.number());
      slab.bad |= report.bad();
      slab.erases = Math.max(slab.erases, report.erases());
      if (!holdsData(slab)) {
        slab.beginGeneration(0);
      }
    }
    slabs.forEach(journalSlab -> journalSlab.slab().beginGeneration(0));
  }

  Drive drive() {
    return drive;
  }

  StateFile state() {
    return state;
  }

  List<JournalSlab> slabs() {
    return slabs;
  }

  long get(Fact fact) {
    return facts.getOrDefault(fact, 0L);
  }

  @Nullable Dictionary dictionary() {
    return dictionary.whole();
  }

  long lastRun() {
    return Math.max(survey.lastRun(), get(Fact.RUN));
  }

  /** The last time at which the cache is known to have been up with this drive. */
  long lastAliveMillis() {
    return Math.max(lastMillis, state.aliveMillis());
  }

  /** Whether it may ever have held an item. */
  boolean wasUsed() {
    return get(Fact.SERVED_RUN) != 0
        || survey.heads().stream().anyMatch(head -> head.label().kind() == DeviceLabel.Kind.FRAME);
  }

  /** Whether the state file holds the rest of the journal, be it nothing. */
  boolean hasStateFile() {
    return pending.isPresent();
  }

  /** Whether words that were once on flash are gone. */
  boolean isDamaged() {
    boolean behindFrames =
        survey.heads().stream()
            .anyMatch(
                head ->
                    head.label().kind() == DeviceLabel.Kind.FRAME
                        && head.label().run() > get(Fact.RUN));
    return slabs.isEmpty()
        || behindFrames
        || (!hasStateFile() && (broken || sequence < state.flushedSequence()));
  }

  /** Whether the state file makes up for words that are gone from flash. */
  boolean isMended() {
    return hasStateFile() && (broken || sequence < state.flushedSequence());
  }

  /** Whether only the state file says that a slab's records are dead. */
  boolean wasFreedLately(Slab slab) {
    return slab.generation() == 0 && heldDataOnFlash.get(slab.number());
  }

  /** Shows the visitor every entry once more. Returns false if some could not be read again. */
  boolean revisit(JournalReader.Visitor visitor) {
    try (var reader = new JournalReader(flash, slabs, chunkBytes, visitor).readAll()) {
      pending.ifPresent(
          words -> JournalReader.visitAll(sequence, words.length, i -> words[i], visitor));
      return reader.sequence() == sequence;
    }
  }

  /**
   * A slab takes no appends after a restart, so each start begins a new one. Lest a row of crashes
   * use them all up, a last slab whose words fit in one block is written again at the head of the
   * new one. That block replaces it, whole or not at all.
   */
  Optional<JournalSlab> replacedSlab() {
    return lastSlabWords.length == 0 ? Optional.empty() : Optional.of(slabs.get(slabs.size() - 1));
  }

  /** The slabs of a wiped journal. Until the new one is durable, only they know the CAS lease. */
  List<Slab> wipedSlabs() {
    return wipedSlabs;
  }

  /** Makes the state file agree with the journal, and says where writing goes on. */
  JournalEnd resume() {
    if (!hasStateFile()) {
      state.reset(sequence, sum);
    }
    long first = sequence - lastSlabWords.length;
    int sumBefore = sum;
    for (int i = 0; i < lastSlabWords.length; i++) {
      sumBefore -= JournalEntry.sum(0, first + i, lastSlabWords[i]);
    }
    long[] words =
        LongStream.concat(
                Arrays.stream(lastSlabWords), pending.stream().flatMapToLong(Arrays::stream))
            .toArray();
    List<JournalSlab> kept = slabs.subList(0, slabs.size() - (replacedSlab().isPresent() ? 1 : 0));
    return new JournalEnd(kept, first, sumBefore, words, lastOrdinal, facts);
  }

  /** Forgets all but wear, so that a new journal begins. */
  void wipe(int newSum) {
    drive.slabs().forEach(slab -> slab.beginGeneration(0));
    sequence =
        Math.max(sequence + pending.map(words -> words.length).orElse(0), state.flushedSequence())
            + 1;
    sum = newSum;
    wipedSlabs = slabs.stream().map(JournalSlab::slab).toList();
    slabs.clear();
    lastSlabWords = new long[0];
    facts.clear();
    dictionary = new Dictionary.Collector();
    heldDataOnFlash.clear();
    pending = Optional.empty();
  }

  private void findSlabs() {
    for (Survey.Head head : survey.heads()) {
      JournalBlock block = head.block();
      if (block != null) {
        long written = drive.device().report(head.slab()).writtenBytes();
        long bytes = written > 0 ? written : drive.geometry().slabBytes();
        slabs.add(
            new JournalSlab(
                drive.slabs().get(head.slab()),
                block.ordinal(),
                block.nonce(),
                block.first(),
                bytes));
        lastOrdinal = Math.max(lastOrdinal, block.ordinal());
      }
    }
    slabs.sort(Comparator.comparingLong(JournalSlab::ordinal));
    for (int i = slabs.size() - 2; i >= 0; i--) {
      if (slabs.get(i).first() >= slabs.get(i + 1).first()) {
        slabs.remove(i);
      }
    }
  }

  private void replay() {
    long start;
    List<JournalSlab> newest = List.of(slabs.get(slabs.size() - 1));
    try (var reader = new JournalReader(flash, newest, chunkBytes, (at, entry) -> {}).readAll()) {
      start = reader.start();
    }
    slabs.removeIf(slab -> slab.first() < start);
    long[] latest = new long[JournalBlock.MAX_WORDS];
    JournalReader.Visitor visitor =
        (at, entry) -> {
          apply(at, entry);
          for (int i = 0; i < JournalEntry.words(entry[0]); i++) {
            latest[(int) ((at + i) % latest.length)] = entry[i];
          }
        };
    try (var reader = new JournalReader(flash, slabs, chunkBytes, visitor).readAll()) {
      reader.reportRepairs();
      sequence = reader.sequence();
      sum = reader.sum();
      lastMillis = reader.lastMillis();
      broken = reader.isDamaged();
    }
    if (slabs.isEmpty() || slabs.get(0).first() != start) {
      slabs.clear();
      return;
    }
    slabs.removeIf(slab -> slab.first() > sequence);
    long lastFirst = slabs.get(slabs.size() - 1).first();
    if (sequence - lastFirst <= latest.length) {
      lastSlabWords =
          LongStream.range(lastFirst, sequence)
              .map(at -> latest[(int) (at % latest.length)])
              .toArray();
    }
    drive.slabs().forEach(slab -> heldDataOnFlash.set(slab.number(), holdsData(slab)));
    pending = state.wordsAfter(sequence, sum);
    pending.ifPresent(
        words -> JournalReader.visitAll(sequence, words.length, i -> words[i], this::apply));
  }

  private boolean holdsData(Slab slab) {
    return slab.generation() != 0
        && slab.generation() >= get(Fact.FLOOR)
        && slab.committedBytes > 0;
  }

  private void apply(long ignoredSequence, long[] entry) {
    long low = JournalEntry.low(entry[0]);
    if (JournalEntry.type(entry[0]) == JournalEntry.FACT) {
      for (Fact fact : Fact.values()) {
        if (fact.code() == low) {
          facts.put(fact, entry[1]);
        }
      }
    } else if (JournalEntry.type(entry[0]) == JournalEntry.DICTIONARY) {
      dictionary.add(entry);
    } else if (JournalEntry.type(entry[0]) == JournalEntry.SLAB) {
      Slab slab = drive.slabs().get(JournalEntry.slab(entry[0]));
      slab.beginGeneration(entry[1]);
      slab.committedBytes = entry[2];
      slab.expirySeconds = entry[3] >>> 32;
      slab.erases = (int) entry[3];
      slab.bad = (low & JournalEntry.BAD) != 0;
      slab.filled = (low & JournalEntry.FILLED) != 0;
      slab.probation = (low & JournalEntry.PROBATION) != 0;
    }
  }
}
