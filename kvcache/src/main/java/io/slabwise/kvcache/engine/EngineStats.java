package io.slabwise.kvcache.engine;

import java.util.Arrays;

/**
 * A value for each {@link Stat}: the engine's at one moment, or the share that one of its parts
 * counts. One thread at a time may add; others may read, a little late.
 */
@SuppressWarnings("EnumOrdinal") // A map would box on the hot path.
public final class EngineStats {
  private final long[] values = new long[Stat.values().length];

  public long get(Stat stat) {
    return values[stat.ordinal()];
  }

  public void add(Stat stat, long amount) {
    values[stat.ordinal()] += amount;
  }

  public void increment(Stat stat) {
    add(stat, 1);
  }

  public void addAll(EngineStats other) {
    Arrays.setAll(values, stat -> values[stat] + other.values[stat]);
  }

  /** Bytes written to flash for each byte of record that clients stored. */
  public double writeAmplification() {
    long stored = get(Stat.BYTES_STORED);
    return stored == 0 ? 0 : (double) get(Stat.FLASH_BYTES_WRITTEN) / stored;
  }
}
