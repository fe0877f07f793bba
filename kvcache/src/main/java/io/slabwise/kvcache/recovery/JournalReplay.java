package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.CompressionDictionary.DictionaryAssembler;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.journal.AliveTime;
import io.slabwise.kvcache.journal.JournalReader;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import io.slabwise.kvcache.journal.JournalResumePoint;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.recovery.DeviceSurvey.JournalStart;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.LongStream;

/**
 * Reads one drive's journal, from flash and then from the state file. It sets the drive's slabs to
 * what the journal says of them, and learns whether any of it is missing.
 */
final class JournalReplay {

  private final FlashDrives flash;
  private final Drive drive;
  private final DeviceSurvey survey;
  private final StateFile state;
  private final TombstoneLists tombstones;
  private final Map<JournalFact, Long> facts = new EnumMap<>(JournalFact.class);
  private final BitSet heldRecordsOnFlash = new BitSet();
  private final Map<Slab, Long> syncedBytesOfSlabsInDoubt = new HashMap<>();
  private final List<JournalSlab> slabs = new ArrayList<>();
  private final Map<Slab, Integer> labelledCounts = new HashMap<>();
  private final DictionaryAssembler dictionary = new DictionaryAssembler();
  private long lastOrdinal;
  private long sequence;
  private int sum;

  /** The state file or a witness shows that the journal on flash once reached this far. */
  private long knownSequence;

  private long lastMillis;
  private final boolean isStateFileCurrent;
  private boolean broken;
  private boolean hasTouches;
  private long[] lastSlabWords = {};
  private Optional<long[]> pending = Optional.empty();

  JournalReplay(
      FlashDrives flash,
      Drive drive,
      DeviceSurvey survey,
      StateFile state,
      TombstoneLists tombstones) {
    this.flash = flash;
    this.drive = drive;
    this.survey = survey;
    this.state = state;
    this.tombstones = tombstones;
    isStateFileCurrent = state.isCurrent();
    findSlabs();
    if (!slabs.isEmpty()) {
      replay();
    }
    for (Slab slab : drive.slabs()) {
      // A file that is about to grow does not have all its slabs yet.
      boolean exists = slab.number() < drive.device().geometry().slabCount();
      SlabEntry entry =
          exists ? slab.toEntry().with(drive.device().report(slab.number())) : slab.toEntry();
      slab.restore(
          exists && (holdsRecords(slab) || slab.link() != null) ? entry : entry.withoutRecords());
    }
    slabs.forEach(journalSlab -> forgetRecords(journalSlab.slab()));
    BitSet parts = ChainLinker.link(drive.slabs(), this::holdsRecords);
    drive.slabs().stream()
        .filter(slab -> slab.link() != null && !parts.get(slab.number()))
        .forEach(Slab::clear);
  }

  Drive drive() {
    return drive;
  }

  StateFile state() {
    return state;
  }

  long get(JournalFact fact) {
    return facts.getOrDefault(fact, 0L);
  }

  long lastRun() {
    return Math.max(survey.lastRun(), get(JournalFact.RUN));
  }

  /** The last time at which the cache is known to have served with this drive. */
  AliveTime lastAlive() {
    AliveTime noted = state.alive();
    // The clock may have gone back since the last block, so a file that is current has the say.
    return (hasStateFile() && noted.wallMillis() != 0) || noted.wallMillis() >= lastMillis
        ? noted
        : new AliveTime(lastMillis, 0);
  }

  /** Whether the last run is known to have made changes that neither flash nor state file has. */
  boolean hasLostLastChanges() {
    return end() < state.knownTail(survey.lastRun());
  }

  long lastFrameRun() {
    return survey.lastFrameRun();
  }

  boolean hasJournal() {
    return !slabs.isEmpty();
  }

  /** Whether it may ever have held an item. */
  boolean wasUsed() {
    return get(JournalFact.SERVED_RUN) != 0 || survey.lastFrameRun() != 0;
  }

  /** Whether the state file is sure to hold the rest of the journal, be it nothing. */
  boolean hasStateFile() {
    return pending.isPresent() && isStateFileCurrent;
  }

  /** Whether words that were once on flash are gone. */
  boolean isDamaged() {
    return slabs.isEmpty()
        || survey.lastFrameRun() > get(JournalFact.RUN)
        || (!hasStateFile() && lacksWordsOnFlash());
  }

  /** Whether the device was cut short, and no state file says how long its journal was. */
  boolean mayLackCutOffEnd() {
    return survey.wasCut() && !hasStateFile() && state.flushedSequence(survey.lastRun()) == 0;
  }

  /** Whether the state file makes up for words that are gone from flash. */
  boolean isMended() {
    return hasStateFile() && lacksWordsOnFlash();
  }

  /**
   * The drive with all that its journal says.
   *
   * <p>A slab takes no appends after a restart, so each start begins a new journal slab. Lest a row
   * of crashes use them all up, a last slab whose words fit in one block is written again at the
   * head of the new one. That block replaces it, whole or not at all.
   */
  RecoveredDrive keep() {
    long first = sequence - lastSlabWords.length;
    int sumBefore = sum;
    for (int i = 0; i < lastSlabWords.length; i++) {
      sumBefore -= JournalEntry.sum(0, first + i, lastSlabWords[i]);
    }
    long[] words =
        LongStream.concat(
                Arrays.stream(lastSlabWords), pending.stream().flatMapToLong(Arrays::stream))
            .toArray();
    int kept = slabs.size() - (lastSlabWords.length == 0 ? 0 : 1);
    var journal =
        new JournalResumePoint(
            drive,
            state,
            pending.isPresent(),
            slabs.subList(0, kept),
            first,
            sumBefore,
            words,
            lastOrdinal,
            lastAlive(),
            facts);
    return new RecoveredDrive(
        journal,
        slabs,
        sequence,
        heldRecordsOnFlash,
        syncedBytesOfSlabsInDoubt,
        dictionary.whole(),
        hasTouches,
        false);
  }

  /** The drive with nothing but its wear, and a new journal that starts with this checksum. */
  RecoveredDrive discard(int newSum, AliveTime now) {
    long end = Math.max(end(), knownSequence);
    var journal =
        new JournalResumePoint(
            drive,
            state,
            false,
            List.of(),
            end + 1,
            newSum,
            new long[0],
            lastOrdinal,
            now,
            Map.of());
    drive.slabs().forEach(JournalReplay::forgetRecords);
    return new RecoveredDrive(journal, slabs, end + 1, new BitSet(), Map.of(), null, false, true);
  }

  private long end() {
    return sequence + pending.map(words -> words.length).orElse(0);
  }

  private boolean lacksWordsOnFlash() {
    return broken || sequence < knownSequence;
  }

  private void findSlabs() {
    // A block that a power cut left half written may share its ordinal with one of a later run.
    var oldestFirst =
        Comparator.comparingLong((JournalStart start) -> start.label().run())
            .thenComparingLong(start -> start.block().ordinal());
    long lastRun = 0;
    for (JournalStart start : survey.journalStarts().stream().sorted(oldestFirst).toList()) {
      JournalBlock block = start.block();
      long written = drive.device().report(start.label().slab()).writtenBytes();
      long bytes = written > 0 ? written : drive.geometry().slabBytes();
      while (!slabs.isEmpty() && slabs.get(slabs.size() - 1).first() >= block.first()) {
        slabs.remove(slabs.size() - 1);
      }
      Slab slab = drive.slabs().get(start.label().slab());
      slabs.add(new JournalSlab(slab, block.ordinal(), block.nonce(), block.first(), bytes));
      lastOrdinal = Math.max(lastOrdinal, block.ordinal());
      lastRun = start.label().run();
      labelledCounts.put(slab, start.label().identity().slabCount());
    }
    knownSequence =
        Math.max(state.flushedSequence(survey.lastRun()), survey.sequenceWitnessedSince(lastRun));
  }

  private void replay() {
    List<JournalSlab> newest = List.of(slabs.get(slabs.size() - 1));
    long start = JournalReader.readAll(flash, newest, (at, entry) -> {}).start();
    slabs.removeIf(slab -> slab.first() < start);
    long[] latest = new long[JournalBlock.MAX_WORDS];
    EntryVisitor visitor =
        (at, entry) -> {
          apply(at, entry);
          for (int i = 0; i < JournalEntry.words(entry[0]); i++) {
            latest[(int) ((at + i) % latest.length)] = entry[i];
          }
        };
    JournalReader reader = JournalReader.readAll(flash, slabs, visitor);
    reader.reportRepairs();
    sequence = reader.sequence();
    sum = reader.sum();
    lastMillis = reader.lastMillis();
    broken = reader.isDamaged();
    if (slabs.isEmpty() || slabs.get(0).first() != start) {
      slabs.clear();
      return;
    }
    slabs.removeIf(slab -> slab.first() > sequence);
    long lastFirst = slabs.get(slabs.size() - 1).first();
    if (sequence - lastFirst <= latest.length && !lastSlabShowsGrowth()) {
      lastSlabWords =
          LongStream.range(lastFirst, sequence)
              .map(at -> latest[(int) (at % latest.length)])
              .toArray();
    }
    drive.slabs().forEach(slab -> heldRecordsOnFlash.set(slab.number(), holdsRecords(slab)));
    heldRecordsOnFlash.or(ChainLinker.link(drive.slabs(), this::holdsRecords));
    // An older state of the file still leads to a state that the cache was once in, but cannot make
    // up for damage.
    pending =
        state.wordsAfter(sequence, sum).filter(words -> isStateFileCurrent || !lacksWordsOnFlash());
    if (get(JournalFact.RUNNING) == JournalFact.RUNNING_SYNC && !lacksWordsOnFlash()) {
      // No answer rested on those words, and the frames that they name may never have been synced.
      pending = pending.map(words -> new long[0]);
    }
    pending.ifPresent(this::replayStateFile);
  }

  private void replayStateFile(long[] words) {
    boolean framesAreInDoubt = state.hasDeviceMoved() && !lacksWordsOnFlash();
    EntryVisitor visitor =
        (at, entry) -> {
          if (framesAreInDoubt && namesSlab(entry)) {
            Slab slab = drive.slabs().get(JournalEntry.slab(entry[0]));
            boolean isSameFilling = SlabEntry.read(entry).generation() == slab.generation();
            syncedBytesOfSlabsInDoubt.merge(
                slab, isSameFilling ? slab.committedBytes() : 0, Math::min);
          }
          apply(at, entry);
        };
    JournalReader.visitAll(sequence, words.length, i -> words[i], visitor);
  }

  private boolean namesSlab(long[] entry) {
    return JournalEntry.type(entry[0]) == JournalEntry.SLAB
        && JournalEntry.slab(entry[0]) < drive.slabs().size();
  }

  /** Such a slab stays where it is, since a survey that goes by the old size must find it. */
  private boolean lastSlabShowsGrowth() {
    int[] counts =
        slabs.stream()
            .skip(Math.max(0, slabs.size() - 2))
            .mapToInt(held -> labelledCounts.getOrDefault(held.slab(), 0))
            .toArray();
    return counts[0] < counts[counts.length - 1];
  }

  private static void forgetRecords(Slab slab) {
    slab.restore(slab.toEntry().withoutRecords());
  }

  private boolean holdsRecords(Slab slab) {
    return slab.generation() != 0
        && slab.generation() >= get(JournalFact.FLOOR)
        && slab.committedBytes() > 0;
  }

  private void apply(long at, long[] entry) {
    tombstones.gather(drive, at, entry);
    hasTouches |= JournalEntry.type(entry[0]) == JournalEntry.TOUCH;
    long low = JournalEntry.low(entry[0]);
    if (JournalEntry.type(entry[0]) == JournalEntry.FACT) {
      for (JournalFact fact : JournalFact.values()) {
        if (fact.code() == low) {
          facts.put(fact, entry[1]);
        }
      }
    } else if (JournalEntry.type(entry[0]) == JournalEntry.DICTIONARY) {
      dictionary.add(entry);
    } else if (namesSlab(entry)) {
      drive.slabs().get(JournalEntry.slab(entry[0])).restore(SlabEntry.read(entry));
    }
  }
}
