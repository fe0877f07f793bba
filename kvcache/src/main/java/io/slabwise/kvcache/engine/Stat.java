package io.slabwise.kvcache.engine;

import java.util.EnumSet;
import java.util.Set;

/** The figures that the engine keeps. Their names in lower case are their names in reports. */
public enum Stat {
  CURR_ITEMS(StatKind.GAUGE, "Items held"),
  TOTAL_ITEMS(StatKind.COUNTER, "Items stored"),
  BYTES(StatKind.GAUGE, "Bytes of live records, each rounded up by at most an eighth"),
  BYTES_STORED(StatKind.COUNTER, "Bytes of the records that clients stored"),
  LIMIT_MAXBYTES(StatKind.GAUGE, "Bytes of usable flash"),
  EVICTIONS(StatKind.COUNTER, "Live items dropped, for any reason"),
  INDEX_EVICTIONS(StatKind.COUNTER, "Items dropped because the index was full"),
  NOT_ADMITTED(StatKind.COUNTER, "Items that the write budget kept off flash"),
  RECLAIMED(StatKind.COUNTER, "Expired items removed"),
  INDEX_BYTES(StatKind.GAUGE, "Memory that the index uses"),
  INDEX_CAPACITY(StatKind.GAUGE, "Items that the index can grow to hold"),
  DRAM_BYTES(StatKind.GAUGE, "Memory that holds values"),
  BUFFERED_BYTES(StatKind.GAUGE, "Bytes of live records that are not yet on flash"),
  DRAM_ONLY_ITEMS(StatKind.GAUGE, "Items that only a clean stop will write to flash"),
  DRAM_HITS(StatKind.COUNTER, "Items found in memory"),
  FLASH_HITS(StatKind.COUNTER, "Items found on flash"),
  WRITE_STALLS(StatKind.COUNTER, "Writes that waited for flash to catch up"),
  FLASH_READS(StatKind.COUNTER, "Device reads"),
  FLASH_WRITES(StatKind.COUNTER, "Device appends"),
  FLASH_BYTES_READ(StatKind.COUNTER, "Bytes read from devices"),
  FLASH_BYTES_WRITTEN(StatKind.COUNTER, "Bytes appended to devices, and their padding"),
  FLASH_QUEUE_DEPTH(StatKind.GAUGE, "Device operations in flight"),
  WRITE_STREAMS(StatKind.GAUGE, "FDP write streams in use, on the drive with the most"),
  FLASH_ERASES(StatKind.COUNTER, "Slabs erased"),
  QUICK_CLEANS(StatKind.COUNTER, "Slabs dropped with their live items"),
  COPY_CLEANS(StatKind.COUNTER, "Slabs freed by moving their live items"),
  ITEMS_COPIED(StatKind.COUNTER, "Items that cleaning moved"),
  BYTES_COPIED(StatKind.COUNTER, "Bytes that cleaning moved"),
  ITEMS_GATHERED(StatKind.COUNTER, "Items that scans moved together"),
  JOURNAL_COMPACTIONS(StatKind.COUNTER, "Passes that shortened a journal"),
  TOTAL_SLABS(StatKind.GAUGE, "Usable slabs"),
  FREE_SLABS(StatKind.GAUGE, "Slabs that hold nothing"),
  BAD_SLABS(StatKind.GAUGE, "Slabs retired or lost with their device"),
  LOW_WATERMARK(StatKind.GAUGE, "Free slabs below which cleaning drops items"),
  HIGH_WATERMARK(StatKind.GAUGE, "Free slabs below which cleaning copies items"),
  WEAR_MAX(StatKind.GAUGE, "Erases in the life of the most worn slab"),
  WEAR_TOTAL(StatKind.GAUGE, "Erases in the life of all usable slabs"),
  DEVICE_ERRORS(StatKind.COUNTER, "Device operations that failed"),
  CHECKSUM_ERRORS(StatKind.COUNTER, "Records and metadata found damaged"),
  RECOVERED_ITEMS(StatKind.GAUGE, "Items found at start-up"),
  RECOVERY_BYTES_READ(StatKind.GAUGE, "Bytes read at start-up"),
  RECOVERY_MILLIS(StatKind.GAUGE, "Time that recovery took");

  /** A counter only rises, from 0 at start-up; a gauge is a present value. */
  public enum StatKind {
    COUNTER,
    GAUGE
  }

  private final StatKind kind;
  private final String meaning;

  Stat(StatKind kind, String meaning) {
    this.kind = kind;
    this.meaning = meaning;
  }

  /** Those that a server reports. It has no scans. */
  public static Set<Stat> served() {
    return EnumSet.complementOf(EnumSet.of(ITEMS_GATHERED));
  }

  public StatKind kind() {
    return kind;
  }

  public String meaning() {
    return meaning;
  }
}
