package io.slabwise.kvcache.journal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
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
  private final long run;
  private DeviceIdentity identity;
  private final Runnable wakeWriter;

  @GuardedBy("this")
  private final Map<JournalFact, Long> facts = new EnumMap<>(JournalFact.class);

  @GuardedBy("this")
  private final long[] entry = new long[JournalEntry.MAX_WORDS];

  @GuardedBy("this")
  private int sum;

  @GuardedBy("this")
  private @Nullable CompressionDictionary unloggedDictionary;

  @GuardedBy("this")
  private int nextPiece;

  // Sequences: words before flushed are on flash, those before taken on their way, and tail is
  // next.
  private volatile long flushed;
  private volatile long taken;
  private volatile long tail;

  private volatile long aliveMillis;
  private volatile boolean disowned;
  private volatile boolean compactionLags;
  private volatile boolean isKeptForCompaction;

  Journal(JournalResumePoint from, long run, Runnable wakeWriter) {
    drive = from.drive();
    identity = drive.identity();
    state = from.state();
    this.run = run;
    this.wakeWriter = wakeWriter;
    limitWords = limitWords(drive.geometry().slabBytes());
    facts.putAll(from.facts());
    flushed = from.sequence();
    taken = flushed;
    long[] words = from.pendingWords();
    tail = flushed + words.length;
    sum = from.sum();
    for (int i = 0; i < words.length; i++) {
      sum = JournalEntry.sum(sum, flushed + i, words[i]);
    }
    if (!from.hasStateFile()) {
      state.reset(tail);
    }
    for (int i = 0; i < words.length; i++) {
      state.put(flushed + i, words[i]);
    }
    markAlive(from.alive());
    state.beginRun(run, tail, sum);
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

  Drive drive() {
    return drive;
  }

  /** The label for something that this run writes to a slab. */
  public DeviceLabel label(LabelKind kind, Slab slab) {
    return new DeviceLabel(DeviceLabel.VERSION, kind, identity, slab.number(), run);
  }

  /** Has the labels from now on say that the drive is smaller. */
  public void setSlabCount(int count) {
    identity = identity.withSlabCount(count);
  }

  void wakeWriter() {
    wakeWriter.run();
  }

  /** Whether a request may go ahead. Any thread. */
  boolean hasRoomForRequests() {
    return disowned
        || (tail - flushed < limitWords / 2 && drive.freeSlabs() > 0 && !compactionLags);
  }

  /** Holds requests back, or lets them go on, for a compaction that has fallen behind. */
  void setCompactionLags(boolean lags) {
    if (compactionLags != lags) {
      compactionLags = lags;
    }
  }

  /** Holds back the background work too, while a compaction needs what little flash is left. */
  void keepForCompaction(boolean keeps) {
    if (isKeptForCompaction != keeps) {
      isKeptForCompaction = keeps;
      wakeWriter();
    }
  }

  boolean isKeptForCompaction() {
    return isKeptForCompaction;
  }

  /** Whether background work may add this many words, at most {@link #maxBatchWords}. */
  boolean hasRoomFor(int words) {
    return disowned || (tail - flushed + words < limitWords && !isKeptForCompaction);
  }

  /** Whether work that can wait may add an entry. It stops well before requests would have to. */
  public boolean hasRoomToSpare() {
    return disowned || tail - flushed < limitWords / 4;
  }

  /** Whether enough has gathered to be worth writing out, besides what is on its way. */
  boolean isDue() {
    return tail - taken >= limitWords / 4 && !disowned;
  }

  /** Writes the tombstone of a record. Any thread. */
  synchronized void logTombstone(int slabId, long offset, int classBytes) {
    drive.table().countDead(slabId, classBytes);
    logTombstone(slabId, offset);
  }

  /** The same, for a record that is counted as dead already. */
  synchronized void logTombstone(int slabId, long offset) {
    int number = drive.table().number(slabId);
    entry[0] = JournalEntry.head(JournalEntry.TOMBSTONE, number, JournalEntry.cell(offset));
    append(entry);
  }

  /** Writes down a record's new expiry time. Any thread. */
  synchronized void logTouch(int slabId, long offset, long expirySeconds) {
    int number = drive.table().number(slabId);
    entry[0] = JournalEntry.head(JournalEntry.TOUCH, number, JournalEntry.cell(offset));
    entry[1] = expirySeconds;
    append(entry);
  }

  /** Counts a record as dead whose tombstone is written elsewhere. */
  synchronized void countDead(Slab slab, int classBytes) {
    slab.countDead(classBytes);
  }

  /** Writes one tombstone for whatever may lie between two frame boundaries. */
  public synchronized void logDeadRange(Slab slab, long from, long to) {
    entry[0] = JournalEntry.head(JournalEntry.DEAD_RANGE, slab.number(), JournalEntry.cell(from));
    entry[1] = JournalEntry.cell(to);
    append(entry);
  }

  /** Starts a new filling of a slab. */
  public synchronized void open(Slab slab, boolean isProbation) {
    slab.beginGeneration(tail, isProbation);
    logSlab(slab);
  }

  /** Writes one tombstone for all of a slab. */
  public synchronized void drop(Slab slab) {
    slab.endGeneration();
    logSlab(slab);
  }

  /** Writes one tombstone for every slab that was opened until now, and counts it. */
  public synchronized void dropAll() {
    set(JournalFact.FLOOR, tail);
    set(JournalFact.FLUSHES, get(JournalFact.FLUSHES) + 1);
  }

  public synchronized long get(JournalFact fact) {
    return facts.getOrDefault(fact, 0L);
  }

  public synchronized void set(JournalFact fact, long value) {
    facts.put(fact, value);
    entry[0] = JournalEntry.head(JournalEntry.FACT, 0, fact.code());
    entry[1] = value;
    append(entry);
  }

  /** Has the dictionary written down, even if it was before, by calls of {@link #logDictionary}. */
  synchronized void queueDictionary(@Nullable CompressionDictionary dictionary) {
    unloggedDictionary = dictionary;
    nextPiece = 0;
  }

  /** Writes as much of the queued dictionary as fits. Returns whether nothing is left. */
  synchronized boolean logDictionary() {
    while (unloggedDictionary != null && hasRoomToSpare()) {
      unloggedDictionary.write(nextPiece++, entry);
      append(entry);
      unloggedDictionary = nextPiece < unloggedDictionary.pieces() ? unloggedDictionary : null;
    }
    return unloggedDictionary == null;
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

  /** While it lacks tombstones, the state file must not be trusted after a kill. */
  synchronized void setStateFileComplete(boolean isComplete) {
    if (isComplete && !disowned) {
      state.validate(tail, sum);
    } else {
      state.invalidate();
    }
  }

  void markAlive(AliveTime time) {
    aliveMillis = time.wallMillis();
    state.setAlive(time);
  }

  long aliveMillis() {
    return aliveMillis;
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

  /** The sequence of the next word. */
  public long tail() {
    return tail;
  }

  long flushed() {
    return flushed;
  }

  void markFlushed(long sequence) {
    state.setFlushed(sequence);
    flushed = sequence;
  }

  /** Writes down a slab as it is now; this is what commits its frames. */
  public synchronized void logSlab(Slab slab) {
    slab.toEntry().write(slab.number(), entry);
    append(entry);
  }
}
