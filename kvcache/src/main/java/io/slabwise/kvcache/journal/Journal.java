package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Dictionary;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.format.JournalEntry;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The writing end of one drive's journal. An entry goes into the state file at once, where it
 * outlasts the process, and from there to flash in batches.
 *
 * <p>A frame counts only once the journal names it, and a record in it until a tombstone does. So
 * the index is always the named frames minus the tombstones, and any prefix of the journal is a
 * state that the cache was once in.
 *
 * <p>Appending never waits. Instead, callers ask for room before they start on something. Requests
 * may fill half the ring; the rest is for the background work that makes room again.
 */
public final class Journal {

  private final Drive drive;
  private final StateFile state;
  private final int limitWords;
  private final Map<Fact, Long> facts = new EnumMap<>(Fact.class);
  private final long[] entry = new long[JournalEntry.MAX_WORDS];
  private volatile long flushed;
  private volatile long taken;
  private volatile long tail;
  private int sum;
  private @Nullable Dictionary owedDictionary;
  private int nextPiece;
  private volatile boolean disowned;
  private volatile boolean overgrown;

  Journal(Drive drive, StateFile state, JournalEnd end) {
    this.drive = drive;
    this.state = state;
    limitWords = limitWords(drive.geometry().slabBytes());
    facts.putAll(end.facts());
    flushed = end.sequence();
    taken = flushed;
    sum = end.sum();
    long next = flushed;
    for (long word : end.pendingWords()) {
      state.put(next, word);
      sum = JournalEntry.sum(sum, next++, word);
    }
    tail = next;
  }

  /** The most that background work may add in one go. */
  public static int maxBatchWords(long slabBytes) {
    return limitWords(slabBytes) / 4;
  }

  // What waits in the ring must fit in one slab, as the journal may have only one to take.
  private static int limitWords(long slabBytes) {
    return (int)
        Math.min(
            StateFile.ringWords(slabBytes) - StateFile.SPARE_WORDS,
            StateFile.wordsPerSlab(slabBytes));
  }

  public Drive drive() {
    return drive;
  }

  /** Whether a request may go ahead. Any thread. */
  public boolean hasRoomForRequests() {
    return disowned || (tail - flushed < limitWords / 2 && drive.freeSlabs() > 0 && !overgrown);
  }

  /** Holds requests back, or lets them go on, for a compaction that has fallen behind. */
  void setOvergrown(boolean isOvergrown) {
    if (overgrown != isOvergrown) {
      overgrown = isOvergrown;
    }
  }

  /** Whether background work may add this many words, at most {@link #maxBatchWords}. */
  public boolean hasRoomFor(int words) {
    return disowned || tail - flushed + words < limitWords;
  }

  int maxBatchWords() {
    return limitWords / 4;
  }

  /** Whether enough has gathered to be worth writing out, besides what is on its way. */
  public boolean isDue() {
    return tail - taken >= maxBatchWords() && !disowned;
  }

  /** Writes the tombstone of a record. Any thread. */
  public synchronized void kill(Slab slab, long offset, int classBytes) {
    slab.addDead(classBytes);
    entry[0] = JournalEntry.head(JournalEntry.TOMBSTONE, slab.number(), JournalEntry.cell(offset));
    append(entry);
  }

  /** Writes one tombstone for whatever may lie between two frame boundaries. */
  public synchronized void killRange(Slab slab, long from, long to) {
    entry[0] = JournalEntry.head(JournalEntry.DEAD_RANGE, slab.number(), JournalEntry.cell(from));
    entry[1] = JournalEntry.cell(to);
    append(entry);
  }

  /** Starts a new filling of a slab. */
  public synchronized void open(Slab slab) {
    slab.beginGeneration(tail);
    describe(slab);
  }

  /** Writes one tombstone for all of a slab. */
  public synchronized void drop(Slab slab) {
    slab.endGeneration();
    describe(slab);
  }

  /** Writes one tombstone for every slab that was opened until now, and counts it. */
  public synchronized void dropAll() {
    set(Fact.FLOOR, tail);
    set(Fact.FLUSHES, get(Fact.FLUSHES) + 1);
  }

  public synchronized long get(Fact fact) {
    return facts.getOrDefault(fact, 0L);
  }

  public synchronized void set(Fact fact, long value) {
    facts.put(fact, value);
    entry[0] = JournalEntry.head(JournalEntry.FACT, 0, fact.code());
    entry[1] = value;
    append(entry);
  }

  /** Has the dictionary written down, again if it was before, by later calls of the next method. */
  void owe(@Nullable Dictionary dictionary) {
    owedDictionary = dictionary;
    nextPiece = 0;
  }

  /** Writes as much of what is owed as there is room for. Returns whether nothing is left. */
  synchronized boolean logDictionary() {
    while (owedDictionary != null && hasRoomFor(2 * maxBatchWords())) {
      owedDictionary.write(nextPiece++, entry);
      append(entry);
      owedDictionary = nextPiece < owedDictionary.pieces() ? owedDictionary : null;
    }
    return owedDictionary == null;
  }

  synchronized void append(long[] words) {
    if (disowned) {
      return;
    }
    int count = JournalEntry.words(words[0]);
    long next = tail;
    if (next + count - flushed > state.ringWords()) {
      throw new IllegalStateException("the journal of " + drive.device().name() + " overran");
    }
    for (int i = 0; i < count; i++, next++) {
      state.put(next, words[i]);
      sum = JournalEntry.sum(sum, next, words[i]);
    }
    state.publish(next, sum);
    tail = next;
  }

  /** Stops recording, once it is certain that the drive will not be trusted again. */
  void disown() {
    state.invalidate();
    disowned = true;
  }

  StateFile state() {
    return state;
  }

  /** Notes that all words so far are on their way to flash, and returns their end. */
  long take() {
    long end = tail;
    taken = end;
    return end;
  }

  long flushed() {
    return flushed;
  }

  void markFlushed(long sequence) {
    state.setFlushed(sequence);
    flushed = sequence;
  }

  /** Writes down a slab as it is now; this is what commits its frames. */
  public synchronized void describe(Slab slab) {
    int flags =
        (slab.bad ? JournalEntry.BAD : 0)
            | (slab.filled ? JournalEntry.FILLED : 0)
            | (slab.probation ? JournalEntry.PROBATION : 0);
    entry[0] = JournalEntry.head(JournalEntry.SLAB, slab.number(), flags);
    entry[1] = slab.generation();
    entry[2] = slab.generation() == 0 ? 0 : slab.committedBytes;
    entry[3] = (slab.expirySeconds << 32) | slab.erases;
    append(entry);
  }
}
