package io.slabwise.kvcache.engine;

import java.util.EnumSet;
import java.util.Set;

/** The figures that the engine keeps. Their names in lower case are their names in reports. */
public enum Stat {
  CURR_ITEMS(Kind.GAUGE, "Items held"),
  TOTAL_ITEMS(Kind.COUNTER, "Items stored"),
  BYTES(Kind.GAUGE, "Bytes of live records, each rounded up by at most an eighth"),
  BYTES_STORED(Kind.COUNTER, "Bytes of the records that clients stored"),
  LIMIT_MAXBYTES(Kind.GAUGE, "Bytes of usable flash"),
  EVICTIONS(Kind.COUNTER, "Live items dropped, for any reason"),
  INDEX_EVICTIONS(Kind.COUNTER, "Items dropped because the index was full"),
  NOT_ADMITTED(Kind.COUNTER, "Items that the write budget kept off flash"),
  RECLAIMED(Kind.COUNTER, "Expired items removed"),
  INDEX_BYTES(Kind.GAUGE, "Memory that the index uses"),
  INDEX_CAPACITY(Kind.GAUGE, "Items that the index can grow to hold"),
  DRAM_BYTES(Kind.GAUGE, "Memory that holds values"),
  BUFFERED_BYTES(Kind.GAUGE, "Bytes of live records that are not yet on flash"),
  DRAM_HITS(Kind.COUNTER, "Items found in memory"),
  FLASH_HITS(Kind.COUNTER, "Items found on flash"),
  WRITE_STALLS(Kind.COUNTER, "Writes that waited for flash to catch up"),
  FLASH_READS(Kind.COUNTER, "Device reads"),
  FLASH_WRITES(Kind.COUNTER, "Device appends"),
  FLASH_BYTES_READ(Kind.COUNTER, "Bytes read from devices"),
  FLASH_BYTES_WRITTEN(Kind.COUNTER, "Bytes appended to devices"),
  FLASH_QUEUE_DEPTH(Kind.GAUGE, "Device operations in flight"),
  FLASH_ERASES(Kind.COUNTER, "Slabs erased"),
  QUICK_CLEANS(Kind.COUNTER, "Slabs dropped with their live items"),
  COPY_CLEANS(Kind.COUNTER, "Slabs freed by moving their live items"),
  ITEMS_COPIED(Kind.COUNTER, "Items that cleaning moved"),
  BYTES_COPIED(Kind.COUNTER, "Bytes that cleaning moved"),
  ITEMS_GATHERED(Kind.COUNTER, "Items that scans moved together"),
  TOTAL_SLABS(Kind.GAUGE, "Usable slabs"),
  FREE_SLABS(Kind.GAUGE, "Slabs that hold nothing"),
  BAD_SLABS(Kind.GAUGE, "Slabs retired or lost with their device"),
  LOW_WATERMARK(Kind.GAUGE, "Free slabs below which cleaning drops items"),
  HIGH_WATERMARK(Kind.GAUGE, "Free slabs below which cleaning copies items"),
  WEAR_MAX(Kind.GAUGE, "Erases in the life of the most worn slab"),
  WEAR_TOTAL(Kind.GAUGE, "Erases in the life of all usable slabs"),
  DEVICE_ERRORS(Kind.COUNTER, "Device operations that failed"),
  CHECKSUM_ERRORS(Kind.COUNTER, "Records and metadata found damaged"),
  RECOVERED_ITEMS(Kind.GAUGE, "Items found at start-up"),
  RECOVERY_BYTES_READ(Kind.GAUGE, "Bytes read at start-up"),
  RECOVERY_MILLIS(Kind.GAUGE, "Time that recovery took");

  /** A counter only rises, from 0 at start-up; a gauge is a present value. */
  public enum Kind {
    COUNTER,
    GAUGE
  }

  private final Kind kind;
  private final String meaning;

  Stat(Kind kind, String meaning) {
    this.kind = kind;
    this.meaning = meaning;
  }

  /** Those that a server reports. It has no scans. */
  public static Set<Stat> served() {
    return EnumSet.complementOf(EnumSet.of(ITEMS_GATHERED));
  }

  public Kind kind() {
    return kind;
  }

  public String meaning() {
    return meaning;
  }
}
