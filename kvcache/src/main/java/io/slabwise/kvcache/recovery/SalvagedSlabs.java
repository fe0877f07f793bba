package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.CompressionDictionary.DictionaryAssembler;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.recovery.JournalRemains.JournalExtent;
import io.slabwise.kvcache.recovery.SlabWindow.PlacedLabel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Sets a drive's slabs to the fillings that they hold, by what is left of the journal and, where a
 * gap in that may hide a change, by their frames. Any tombstone that concerns a filling comes after
 * its generation, so a filling is certain exactly if no gap does.
 */
final class SalvagedSlabs {
  private static final int SLABS_PER_SEARCH = 1 << 16;

  private final Drive drive;
  private final SlabWindow window;
  private final JournalExtent extent;
  private final Map<JournalFact, Long> facts = new EnumMap<>(JournalFact.class);
  private final Map<JournalFact, Long> sequencesOfFacts = new EnumMap<>(JournalFact.class);
  private final DictionaryAssembler dictionary = new DictionaryAssembler();
  private final long knownSequence;

  // For each slab: where its last entry is, its last filling, and what that surely had written.
  private final long[] entrySequences;
  private final long[] lastGenerations;
  private final long[] sureBytes;
  private final int[] touches;
  private final BitSet hasTombstones = new BitSet();

  /** Their fillings have ended, and only show which versions of a key there once were. */
  private final BitSet ended = new BitSet();

  private long lastGapEnd;
  private int brokenChains;
  private int unknownSlabs;

  SalvagedSlabs(
      Drive drive,
      SlabWindow window,
      JournalRemains journal,
      DeviceSurvey survey,
      StateFile state) {
    this.drive = drive;
    this.window = window;
    entrySequences = new long[drive.slabs().size()];
    lastGenerations = new long[drive.slabs().size()];
    sureBytes = new long[drive.slabs().size()];
    touches = new int[drive.slabs().size()];
    extent = journal.visit(this::apply);
    lastGapEnd = extent.lastGapEnd();
    knownSequence =
        Math.max(
            state.flushedSequence(survey.lastRun()),
            survey.sequenceWitnessedSince(journal.lastRun()));
    // After a crash, a destroyed end looks just like one that was never written.
    boolean endsWithCleanStop =
        get(JournalFact.RUNNING) == 0
            && isCurrent(JournalFact.RUNNING)
            && extent.end() >= knownSequence
            && survey.lastRun() <= journal.lastRun()
            && (!survey.wasCut() || state.flushedSequence(survey.lastRun()) > 0);
    if (!extent.hasStateFile() && !endsWithCleanStop) {
      doubtEnd();
    }
  }

  JournalExtent extent() {
    return extent;
  }

  long get(JournalFact fact) {
    return facts.getOrDefault(fact, 0L);
  }

  /** For a time of the clock that the cache kept, which a step of the wall clock sets apart. */
  long toUnix(long seconds) {
    return seconds == 0
        ? 0
        : ByteSizes.clamp(seconds - get(JournalFact.CLOCK_AHEAD_SECONDS), 1, Slab.NEVER);
  }

  @Nullable CompressionDictionary dictionary() {
    return dictionary.whole();
  }

  /** Says that there may have been changes after the last entry. */
  void doubtEnd() {
    lastGapEnd = Long.MAX_VALUE;
  }

  boolean hasGap() {
    return lastGapEnd != 0;
  }

  /** {@code flushes} is the most that any device of the cache has been through. */
  void settle(long flushes, long nowSeconds, SalvageProgress progress) {
    var unsure = new ArrayList<Slab>();
    var search =
        new GenerationSearch(
            drive.identity(), window, progress, Math.max(extent.end(), knownSequence));
    for (Slab slab : drive.slabs()) {
      boolean isLast = entrySequences[slab.number()] >= Math.max(extent.start(), lastGapEnd);
      if (!hasGap() && !isLast) {
        slab.clear();
      } else if (hasGap() && (!isLast || (slab.generation() == 0 && slab.link() == null))) {
        unsure.add(slab);
      }
      if (unsure.size() == SLABS_PER_SEARCH || slab.number() == drive.slabs().size() - 1) {
        Map<Slab, Long> found = search.find(unsure, other -> lastGenerations[other.number()]);
        unsure.forEach(other -> adopt(other, found.getOrDefault(other, 0L)));
        unsure.clear();
      }
    }
    long floor = floor(flushes, nowSeconds);
    for (Slab slab : drive.slabs()) {
      if (slab.link() == null && (slab.generation() < floor || slab.committedBytes() == 0)) {
        slab.clear();
      }
    }
    linkChains();
  }

  boolean isDoubtful(Slab slab) {
    return slab.generation() < lastGapEnd;
  }

  boolean hasEnded(Slab slab) {
    return ended.get(slab.number());
  }

  long sureBytes(Slab slab) {
    return sureBytes[slab.number()];
  }

  boolean hasTombstones(Slab slab) {
    return hasTombstones.get(slab.number());
  }

  int touches(Slab slab) {
    return touches[slab.number()];
  }

  /** How many records are lost with the links of their chains. */
  int brokenChains() {
    return brokenChains;
  }

  /** How many show no filling, and have no entry that says whether they held one. */
  int unknownSlabs() {
    return unknownSlabs;
  }

  private boolean isCurrent(JournalFact fact) {
    return sequencesOfFacts.getOrDefault(fact, -1L) >= lastGapEnd;
  }

  /** Fillings of a lower generation were flushed, or were given up with an earlier journal. */
  private long floor(long flushes, long nowSeconds) {
    long flushAtSeconds = toUnix(get(JournalFact.FLUSH_AT_SECONDS));
    boolean isDue = flushAtSeconds != 0 && flushAtSeconds <= nowSeconds;
    if ((isDue && isCurrent(JournalFact.FLUSH_AT_SECONDS))
        || (get(JournalFact.FLUSHES) < flushes && isCurrent(JournalFact.FLUSHES))) {
      return Long.MAX_VALUE;
    }
    long ordered = isDue ? sequencesOfFacts.getOrDefault(JournalFact.FLUSH_AT_SECONDS, 0L) : 0;
    return Math.max(get(JournalFact.FLOOR), ordered);
  }

  /** Takes the generation that a slab's frames show, or with 0 goes by its last entry. */
  private void adopt(Slab slab, long generation) {
    PlacedLabel first = window.findLabel(slab, 0, JournalBlock.BYTES);
    if (first != null
        && (first.label().kind() != LabelKind.FRAME
            || first.label().run() < get(JournalFact.FIRST_RUN))) {
      slab.clear();
    } else if (generation != 0) {
      if (generation != slab.generation()) {
        sureBytes[slab.number()] = 0;
        ended.set(slab.number(), generation < entrySequences[slab.number()]);
      }
      ByteBuffer page = window.read(slab, 0, DeviceLabel.ALIGNMENT);
      int seed = Checksum.seed(Checksum.slabSeed(drive.identity().deviceId(), generation), 0);
      FrameHeader header = FrameHeader.read(page, new Checksum(page), 0, seed);
      long bytes =
          Math.max(
              SlabWindow.readableBytes(slab),
              header == null ? sureBytes(slab) : header.frameBytes());
      slab.restore(new SlabEntry(generation, bytes, 0, 0, false, false, false));
    } else if (first == null
        && slab.generation() == 0
        && slab.link() == null
        && entrySequences[slab.number()] < lastGapEnd) {
      unknownSlabs++;
    }
  }

  private void linkChains() {
    BitSet linked =
        ChainLinker.link(drive.slabs(), slab -> slab.generation() != 0 && !lacksParts(slab));
    ChainSearch search = null;
    for (Slab slab : drive.slabs()) {
      if (slab.generation() != 0 && lacksParts(slab)) {
        search = search != null ? search : new ChainSearch(drive, window, linked);
        if (hasEnded(slab) || !search.complete(slab)) {
          brokenChains += hasEnded(slab) ? 0 : 1;
          slab.clear();
        }
      }
    }
  }

  private boolean lacksParts(Slab slab) {
    return slab.slabCount() < drive.chainLayout().slabsFor(slab.committedBytes());
  }

  private void apply(long sequence, long[] entry) {
    int type = JournalEntry.type(entry[0]);
    int number = JournalEntry.slab(entry[0]);
    if (type == JournalEntry.FACT) {
      for (JournalFact fact : JournalFact.values()) {
        if (fact.code() == JournalEntry.low(entry[0])) {
          facts.put(fact, entry[1]);
          sequencesOfFacts.put(fact, sequence);
        }
      }
    } else if (type == JournalEntry.DICTIONARY) {
      dictionary.add(entry);
    } else if (number < touches.length && type == JournalEntry.SLAB) {
      SlabEntry read = SlabEntry.read(entry);
      drive.slabs().get(number).restore(read);
      entrySequences[number] = sequence;
      lastGenerations[number] = Math.max(lastGenerations[number], read.generation());
      sureBytes[number] = read.committedBytes();
    } else if (number < touches.length && type == JournalEntry.TOUCH) {
      touches[number] = Math.min(touches[number] + 1, 1 << 24);
    } else if (number < touches.length) {
      hasTombstones.set(number);
    }
  }
}
