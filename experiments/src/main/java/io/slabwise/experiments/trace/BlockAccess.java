package io.slabwise.experiments.trace;

/**
 * One request of a block trace.
 *
 * @param device what the trace calls the disk; each has addresses of its own
 * @param atNanos when it came, from any origin
 */
public record BlockAccess(
    BlockAccessKind kind, String device, long offset, long bytes, long atNanos) {
  /** What it does to its range. */
  public enum BlockAccessKind {
    READ,
    WRITE,
    TRIM
  }
}
