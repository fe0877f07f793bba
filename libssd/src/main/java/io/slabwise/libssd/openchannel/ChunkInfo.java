package io.slabwise.libssd.openchannel;

/**
 * One entry of a drive's chunk log.
 *
 * @param writtenBytes the write pointer; a failed write may close a chunk short of its end
 * @param wear the drive's wear index, which rises with erases
 */
public record ChunkInfo(ChunkState state, int writtenBytes, int wear) {
  /** A chunk goes from free through open to closed, and by a reset back to free or to offline. */
  public enum ChunkState {
    FREE,
    OPEN,
    CLOSED,
    OFFLINE
  }
}
