package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.libssd.Device;
import java.util.Optional;

/**
 * The newest words of one device's journal, which may not be on flash yet.
 *
 * <pre>
 * word 0       1          2         3        4       5      6         7       8           16
 *      | magic | deviceId | cacheId | bootId | check | tail | flushed | alive | servedRun | ring...
 * </pre>
 *
 * The process may die between any two writes to it, so each word that changes is whole in itself.
 * The tail holds the low half of the next sequence and the journal's running checksum; the other
 * three hold 48 bits and a 16-bit check.
 */
public final class StateFile {
  /** Ring space for entries that were begun while there was room. */
  static final int SPARE_WORDS = 4096;

  private static final long MAGIC = 0x3174617473776c73L; // "slwstat1"
  private static final int DEVICE_ID = 1;
  private static final int CACHE_ID = 2;
  private static final int BOOT_ID = 3;
  private static final int CHECK = 4;
  private static final int TAIL = 5;
  private static final int FLUSHED = 6;
  private static final int ALIVE_MILLIS = 7;
  private static final int SERVED_RUN = 8;
  private static final int RING = 16;
  private static final int MIN_RING_WORDS = 1 << 13;
  private static final int MAX_RING_WORDS = 1 << 17;

  private final StateFileStore.StateWords words;
  private final DeviceIdentity identity;
  private final long bootId;
  private final int ringWords;

  public StateFile(StateFileStore store, Device device, DeviceIdentity identity) {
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

  /** The last run that another device of this cache served, as far as files nearby tell. */
  public static long lastRunOfSiblings(
      StateFileStore store, Device device, DeviceIdentity identity) {
    return store.headersNear(device, RING).stream()
        .filter(
            header ->
                header[CACHE_ID] == cacheId(identity) && header[DEVICE_ID] != identity.deviceId())
        .mapToLong(header -> unwrap(header[SERVED_RUN]))
        .max()
        .orElse(0);
  }

  /** Whether it is undamaged and this device's. */
  public boolean isOurs() {
    return words.get(0) == MAGIC
        && words.get(DEVICE_ID) == identity.deviceId()
        && words.get(CHECK) == check(words.get(BOOT_ID));
  }

  public boolean isOfThisBoot() {
    return isOurs() && words.get(BOOT_ID) == bootId;
  }

  /** The journal on flash reached at least this sequence. */
  public long flushedSequence() {
    return isOurs() ? unwrap(words.get(FLUSHED)) : 0;
  }

  public long aliveMillis() {
    return isOurs() ? unwrap(words.get(ALIVE_MILLIS)) : 0;
  }

  /** All the words after a point of the journal, if this file can vouch for them. */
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

  /** Starts afresh, with the whole journal on flash. */
  void reset(long sequence, int sum) {
    invalidate();
    words.put(DEVICE_ID, identity.deviceId());
    words.put(CACHE_ID, cacheId(identity));
    words.put(BOOT_ID, bootId);
    words.put(CHECK, check(bootId));
    publish(sequence, sum);
    setFlushed(sequence);
    words.put(ALIVE_MILLIS, 0);
    words.put(SERVED_RUN, 0);
    words.put(0, MAGIC);
  }

  void force() {
    words.force();
  }

  void invalidate() {
    words.put(0, 0);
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
  }

  void setFlushed(long sequence) {
    words.put(FLUSHED, wrap(sequence));
  }

  void setAliveMillis(long millis) {
    words.put(ALIVE_MILLIS, wrap(millis));
  }

  void setServedRun(long run) {
    words.put(SERVED_RUN, wrap(run));
  }

  private long check(long ofBootId) {
    return Checksum.mix(ofBootId + Checksum.mix(identity.deviceId() + ringWords));
  }

  /** Half of the secret's hash: enough to tell caches apart, too little to give the secret away. */
  private static long cacheId(DeviceIdentity identity) {
    return Checksum.mix(identity.secret()) >>> 32;
  }

  private static long wrap(long value) {
    return (value << 16) | (Checksum.mix(value) & 0xFFFF);
  }

  private static long unwrap(long word) {
    return wrap(word >>> 16) == word ? word >>> 16 : 0;
  }
}
