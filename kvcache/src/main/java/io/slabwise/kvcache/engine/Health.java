package io.slabwise.kvcache.engine;

/** What the engine can still do, from best to worst. Within a run it only gets worse. */
public enum Health {
  HEALTHY,
  /** No flash is left to write to. What is held is served, and writes are refused. */
  OUT_OF_FLASH,
  /** A store has lost records and cannot tell which. It changes nothing, and a miss is an error. */
  RECORDS_LOST,
  /** The background thread has ended, so no answer could last. Every request fails. */
  BROKEN;

  public boolean isAsBadAs(Health other) {
    return compareTo(other) >= 0;
  }
}
