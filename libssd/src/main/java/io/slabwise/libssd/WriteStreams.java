package io.slabwise.libssd;

/**
 * The write streams of a drive with NVMe Flexible Data Placement. What is written to one stream
 * fills reclaim units of its own, which the drive erases whole.
 *
 * @param count streams are numbered from 1 to this
 * @param reclaimUnitBytes 0 if there are no streams, or the drive does not say
 * @param reasonForNone why a device that might have had streams has none; otherwise empty
 */
public record WriteStreams(int count, long reclaimUnitBytes, String reasonForNone) {
  /** As a stream: the drive places the data as it likes. */
  public static final int NO_HINT = 0;

  /** For a device that needs none, as its slabs are erase units. */
  public static final WriteStreams NONE = none("");

  public static WriteStreams none(String reason) {
    return new WriteStreams(0, 0, reason);
  }
}
