package io.slabwise.kvcache.format;

/** The numbers that a journal keeps about the cache as a whole. Each is 0 until it is set. */
public enum JournalFact {
  /** Slabs of a lower generation were flushed. */
  FLOOR(0),
  /** No CAS value at or above this was given out. */
  CAS_LIMIT(1),
  /** The Unix time of a flush that is still to come. */
  FLUSH_AT_SECONDS(2),
  /** The last run that served requests. A device whose {@link #RUN} is older missed it. */
  SERVED_RUN(3),
  /** 0 after a clean stop; else {@link #RUNNING_BUFFERED} or {@link #RUNNING_SYNC}. */
  RUNNING(4),
  /** The item limit of the last run. */
  MAX_ITEM_BYTES(5),
  /** The last run that this device was part of. Losing a device starts a new run. */
  RUN(6),
  /** Counts flushes of all items. A start repeats one that a device with fewer has missed. */
  FLUSHES(7),
  /** The last run that served requests, times 256, plus how many devices it had. */
  MEMBERS(8),
  /** The run that began this journal. */
  FIRST_RUN(9),
  /** A generation, times 256, plus log2 of the granule of the slabs from that one on. */
  GRANULE(10),
  /** A granule that is right for the slabs before that generation. */
  OLDER_GRANULE(11),
  /** The run in which all its items were moved to the other devices of its store. */
  EMPTIED_RUN(12),
  /** How many seconds the clock of expiry times is ahead of Unix time. It may be negative. */
  CLOCK_AHEAD_SECONDS(13);

  /** Acknowledged changes may be in the state file alone. */
  public static final long RUNNING_BUFFERED = 1;

  /** Every acknowledged change is on flash. */
  public static final long RUNNING_SYNC = 2;

  private final int code;

  JournalFact(int code) {
    this.code = code;
  }

  /** The value of a fact of two parts, which must change together. */
  public static long pair(long high, int lowByte) {
    return (high << Byte.SIZE) | lowByte;
  }

  public static long high(long pair) {
    return pair >>> Byte.SIZE;
  }

  public static int low(long pair) {
    return (int) pair & 0xFF;
  }

  public int code() {
    return code;
  }
}
