package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.kvcache.journal.StateFileStore.StateWords;
import io.slabwise.libssd.Device;
import java.util.HashMap;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * The newest words of one device's journal, which may not be on flash yet.
 *
 * <pre>
 * word 0       1          2         3        4       5      6         7       8
 *      | magic | deviceId | cacheId | bootId | check | tail | flushed | alive | servedRun |
 *
 *      9     10      11            12            16
 *      | run | place | devicePlace | steadyAlive | ring...
 * </pre>
 *
 * The process may die between any two writes to it, so each word that changes is whole in itself.
 * The tail holds the low half of the next sequence and the journal's running checksum; the other
 * counters hold 48 bits and a 16-bit check.
 *
 * <p>An older state of the file is as well formed as the newest, and a file system that fails or a
 * tool that copies it brings one back. So each run also counts the tail and the flushed sequence in
 * shared memory. Where that is gone, the file must be the very one that was written, on the same
 * mount.
 */
public final class StateFile {
  /** Ring space for entries that were begun while there was room. */
  static final int SPARE_WORDS = 4096;

  static final int HEADER_WORDS = 16;

  private static final long MAGIC = 0x3174617473776c73L; // "slwstat1"
  private static final int DEVICE_ID = 1;
  private static final int CACHE_ID = 2;
  private static final int BOOT_ID = 3;
  private static final int CHECK = 4;
  private static final int TAIL = 5;
  private static final int FLUSHED = 6;
  private static final int ALIVE_MILLIS = 7;
  private static final int SERVED_RUN = 8;
  private static final int RUN = 9;
  private static final int PLACE = 10;
  private static final int DEVICE_PLACE = 11;
  private static final int STEADY_ALIVE_MILLIS = 12;
  private static final int RING = HEADER_WORDS;
  private static final int SHARED_TAIL = 0;
  private static final int SHARED_FLUSHED = 1;
  private static final int SHARED_WORDS = 2;
  private static final int MIN_RING_WORDS = 1 << 13;
  private static final int MAX_RING_WORDS = 1 << 17;

  private final StateFileStore store;
  private final Device device;
  private final StateWords words;
  private final DeviceIdentity identity;
  private final long bootId;
  private final int ringWords;

  private StateWords shared = new HeapStateFiles.HeapWords(new long[SHARED_WORDS]);

  public StateFile(StateFileStore store, Device device, DeviceIdentity identity) {
    this.store = store;
    this.device = device;
    this.identity = identity;
    bootId = store.bootId();
    ringWords = ringWords(identity.slabBytes());
    words = store.open(device, identity.deviceId(), RING + ringWords);
  }

  static int ringWords(long slabBytes) {
    return (int)
        ByteSizes.clamp(
            4 * Long.highestOneBit(VersionOne.journalWordsPerSlab(slabBytes)),
            MIN_RING_WORDS,
            MAX_RING_WORDS);
  }

  static long wordsPerSlab(long slabBytes) {
    return slabBytes / JournalBlock.BYTES * JournalBlock.MAX_WORDS;
  }

  /** The id of the cache that a file's header is of, if that ever served. */
  static OptionalLong cacheThatServed(long[] header) {
    return header[0] == MAGIC && unwrap(header[SERVED_RUN]) != 0
        ? OptionalLong.of(header[CACHE_ID])
        : OptionalLong.empty();
  }

  /** The last run that another device of this cache served, as far as files nearby tell. */
  public long lastRunOfSiblings() {
    return store.headersNear(device, HEADER_WORDS).stream()
        .filter(header -> header[CACHE_ID] == cacheId() && header[DEVICE_ID] != identity.deviceId())
        .mapToLong(header -> unwrap(header[SERVED_RUN]))
        .max()
        .orElse(0);
  }

  /** The last run of any cache under this device's path, or 0. */
  public long lastRunAtPath() {
    return store.runsAtPath(device).values().stream().max(Long::compare).orElse(0L);
  }

  /** Whether the cache has served under this path, and another one has after the given run. */
  public boolean wasReplacedSince(long run) {
    var runs = new HashMap<>(store.runsAtPath(device));
    return runs.remove(cacheId()) != null && runs.values().stream().anyMatch(last -> last > run);
  }

  /** Whether this same cache has served under this path after the given run. */
  public boolean hasServedSince(long run) {
    return store.runsAtPath(device).getOrDefault(cacheId(), 0L) > run;
  }

  /** Whether it is undamaged and this device's. */
  public boolean isOurs() {
    return words.get(0) == MAGIC
        && words.get(DEVICE_ID) == identity.deviceId()
        && words.get(CHECK) == check(words.get(BOOT_ID));
  }

  /** Whether it has ever been this device's, even if it is of no use now. */
  public boolean exists() {
    return words.get(DEVICE_ID) == identity.deviceId();
  }

  public boolean isOfThisBoot() {
    return isOurs() && words.get(BOOT_ID) == bootId;
  }

  /** Whether the run that wrote the file is known to have gone further than it says. */
  public boolean isOutdated() {
    long sharedTail = sharedOf(words.get(RUN))[SHARED_TAIL];
    return sharedTail != 0 && (int) (words.get(TAIL) >>> 32) - (int) sharedTail < 0;
  }

  /** Whether it is sure to be as the last run left it. Version 1 kept nothing to show that by. */
  public boolean isCurrent() {
    if (sharedOf(words.get(RUN))[SHARED_TAIL] != 0) {
      return !isOutdated();
    }
    long place = store.placeOfStateFile(device, identity.deviceId());
    return isOfThisBoot()
        && (words.get(RUN) == 0
            || (place != StateFileStore.UNKNOWN_PLACE && place == words.get(PLACE)));
  }

  /** Whether the device is a file that has been replaced or mounted anew since the last run. */
  public boolean hasDeviceMoved() {
    return words.get(RUN) != 0 && store.placeOfDevice(device) != words.get(DEVICE_PLACE);
  }

  /** In a run, the journal with what was not on flash yet reached at least this sequence. */
  public long knownTail(long run) {
    return sharedAtPath(run)[SHARED_TAIL];
  }

  /** By the end of a run, the journal on flash reached at least this sequence. */
  public long flushedSequence(long run) {
    return Math.max(isOurs() ? unwrap(words.get(FLUSHED)) : 0, sharedAtPath(run)[SHARED_FLUSHED]);
  }

  /** Zeros for what it does not know. */
  public AliveTime alive() {
    return new AliveTime(
        isOurs() ? unwrap(words.get(ALIVE_MILLIS)) : 0,
        isOfThisBoot() ? unwrap(words.get(STEADY_ALIVE_MILLIS)) : 0);
  }

  /** The words after a point of the journal, if the file leads on from there. */
  public Optional<long[]> wordsAfter(long sequence, int sum) {
    long tail = words.get(TAIL);
    int count = (int) (tail >>> 32) - (int) sequence;
    if (!isOfThisBoot() || count < 0 || count > ringWords - SPARE_WORDS / 2) {
      return Optional.empty();
    }
    long[] pending = new long[count];
    int running = sum;
    for (int i = 0; i < count; i++) {
      pending[i] = get(sequence + i);
      running = JournalEntry.sum(running, sequence + i, pending[i]);
    }
    return running == (int) tail ? Optional.of(pending) : Optional.empty();
  }

  /** Starts afresh, with the whole journal on flash. It counts from {@link #beginRun} on. */
  void reset(long sequence) {
    invalidate();
    // The cache's other drives go by the last run that served, even if this start dies.
    if (words.get(CACHE_ID) != cacheId()) {
      words.put(SERVED_RUN, 0);
    }
    words.put(DEVICE_ID, identity.deviceId());
    words.put(CACHE_ID, cacheId());
    words.put(BOOT_ID, bootId);
    words.put(CHECK, check(bootId));
    setFlushed(sequence);
  }

  /** Ties the file to a new run, whose journal has come this far. */
  void beginRun(long run, long tail, int sum) {
    shared = store.createShared(sharedName(run), SHARED_WORDS);
    shared.put(SHARED_FLUSHED, 0);
    shared.put(SHARED_TAIL, tail);
    words.put(PLACE, store.placeOfStateFile(device, identity.deviceId()));
    words.put(DEVICE_PLACE, store.placeOfDevice(device));
    words.put(RUN, run);
    validate(tail, sum);
  }

  void validate(long tail, int sum) {
    publish(tail, sum);
    words.put(0, MAGIC);
  }

  /** Says that this run serves under the device's path, so any other cache there is out of date. */
  void claimPath(long run) {
    store.noteRunAtPath(device, cacheId(), run);
  }

  void force() {
    words.force();
  }

  void invalidate() {
    words.put(0, 0);
    // A copy of the file from before must not pass either.
    shared.put(SHARED_TAIL, shared.get(SHARED_TAIL) + 1);
  }

  int ringWords() {
    return ringWords;
  }

  long get(long sequence) {
    return words.get(RING + ((int) sequence & (ringWords - 1)));
  }

  void put(long sequence, long word) {
    words.put(RING + ((int) sequence & (ringWords - 1)), word);
  }

  void publish(long tail, int sum) {
    words.put(TAIL, (tail << 32) | Integer.toUnsignedLong(sum));
    shared.put(SHARED_TAIL, tail);
  }

  void setFlushed(long sequence) {
    words.put(FLUSHED, wrap(sequence));
    shared.put(SHARED_FLUSHED, sequence);
  }

  void setAlive(AliveTime time) {
    words.put(ALIVE_MILLIS, wrap(time.wallMillis()));
    words.put(STEADY_ALIVE_MILLIS, wrap(time.steadyMillis()));
    throwIfFaulted();
  }

  void throwIfFaulted() {
    words.throwIfFaulted();
  }

  void setServedRun(long run) {
    words.put(SERVED_RUN, wrap(run));
  }

  private long check(long ofBootId) {
    return Checksum.mix(ofBootId + Checksum.mix(identity.deviceId() + ringWords));
  }

  /** Half of the secret's hash: enough to tell caches apart, too little to give the secret away. */
  private long cacheId() {
    return Checksum.mix(identity.secret()) >>> 32;
  }

  /** Zeros if they are gone, or the file is: removing it is how a user accepts a loss. */
  private long[] sharedOf(long run) {
    return isOfThisBoot()
        ? store.readShared(sharedName(run), SHARED_WORDS)
        : new long[SHARED_WORDS];
  }

  /**
   * A snapshot that is opened under another path need not have all that its original went on to.
   */
  private long[] sharedAtPath(long run) {
    boolean wasLastHere = store.runsAtPath(device).getOrDefault(cacheId(), 0L) == run;
    return wasLastHere ? sharedOf(run) : new long[SHARED_WORDS];
  }

  private long sharedName(long run) {
    return Checksum.mix(identity.deviceId() + Checksum.mix(run));
  }

  /** A number of 48 bits with its check. */
  static long wrap(long value) {
    return (value << 16) | (Checksum.mix(value) & 0xFFFF);
  }

  /** 0 if the check fails. */
  static long unwrap(long word) {
    return wrap(word >>> 16) == word ? word >>> 16 : 0;
  }
}
