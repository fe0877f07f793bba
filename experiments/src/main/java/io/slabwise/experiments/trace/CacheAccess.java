package io.slabwise.experiments.trace;

/**
 * One request of a cache trace.
 *
 * @param valueBytes the value's size, or {@link #UNKNOWN} where the trace does not say
 * @param atNanos when it came, from any origin, or {@link #UNKNOWN}
 * @param ttlSeconds how long a value that it stores should live, or 0 for ever
 */
public record CacheAccess(
    CacheAccessKind kind, String key, int valueBytes, long atNanos, int ttlSeconds) {
  public static final int UNKNOWN = -1;

  /** What a request does to a cache's contents. */
  public enum CacheAccessKind {
    /** A read. After a miss, the client stores the value. */
    GET,
    /** A read of a key that had no value when the trace was taken, so there is none to store. */
    GET_ONLY,
    SET,
    /** A set, unless the key is there. */
    ADD,
    /** A set, if the key is there. */
    REPLACE,
    /** Adds to the value, if the key is there. */
    APPEND,
    /** Rewrites the value, if the key is there, as a counter does. */
    MODIFY,
    DELETE
  }

  public static CacheAccess get(String key, int valueBytes) {
    return new CacheAccess(CacheAccessKind.GET, key, valueBytes, UNKNOWN, 0);
  }
}
