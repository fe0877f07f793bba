package io.slabwise.kvcache.engine;

/** What the engine can still do, from best to worst. {@link HealthMonitor} holds the level. */
public enum Health {
  HEALTHY,
  /** A thread that serves clients has not come back to them for seconds. It may yet. */
  WORKER_STUCK,
  /** A drive has done nothing for seconds. A cache goes on in memory. It may yet answer. */
  DRIVE_STALLED,
  /**
   * The disk under a device has no room. A cache goes on in memory, and a store refuses changes.
   */
  DISK_FULL,
  /** No flash is left to write to. What is held is served, and writes are refused. */
  OUT_OF_FLASH,
  /** A store has lost records and cannot tell which. It changes nothing, and a miss is an error. */
  RECORDS_LOST,
  /** The owner has closed the engine. Every request fails. */
  STOPPED,
  /** A thread has died, so no answer could last. Every request fails, and only a restart helps. */
  BROKEN;

  public boolean isAsBadAs(Health other) {
    return compareTo(other) >= 0;
  }

  public boolean allowsWrites() {
    return !isAsBadAs(OUT_OF_FLASH);
  }
}
