package io.slabwise.kvcache;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;

/** Figures at one moment. Counts start from 0 at each opening. */
public final class Stats {
  private final EngineStats engine;
  private final long hits;
  private final long misses;

  Stats(EngineStats engine, long hits, long misses) {
    this.engine = engine;
    this.hits = hits;
    this.misses = misses;
  }

  /** Keys that a get found. Scans do not count. */
  public long hits() {
    return hits;
  }

  public long misses() {
    return misses;
  }

  /** Items held, with expired ones that have not been met yet. */
  public long items() {
    return engine.get(Stat.CURR_ITEMS);
  }

  /** About how much flash they take. */
  public long usedBytes() {
    return engine.get(Stat.BYTES);
  }

  /** The bytes of usable flash. */
  public long capacityBytes() {
    return engine.get(Stat.LIMIT_MAXBYTES);
  }

  public long evictions() {
    return engine.get(Stat.EVICTIONS);
  }

  public long flashReads() {
    return engine.get(Stat.FLASH_READS);
  }

  public long flashBytesWritten() {
    return engine.get(Stat.FLASH_BYTES_WRITTEN);
  }

  /** Device operations that failed, and records found damaged. */
  public long errors() {
    return engine.get(Stat.DEVICE_ERRORS) + engine.get(Stat.CHECKSUM_ERRORS);
  }

  @Override
  public String toString() {
    return "Stats[hits=%d, misses=%d, items=%d, usedBytes=%d, capacityBytes=%d, evictions=%d, flashReads=%d, flashBytesWritten=%d, errors=%d]"
        .formatted(
            hits,
            misses,
            items(),
            usedBytes(),
            capacityBytes(),
            evictions(),
            flashReads(),
            flashBytesWritten(),
            errors());
  }
}
