package io.slabwise.kvcache.format;

import io.slabwise.libssd.WriteStreams;

/** Words what a drive offers, for the log and for {@code inspect}. */
public final class WriteStreamsText {
  private WriteStreamsText() {}

  public static String of(WriteStreams streams) {
    if (streams.count() == 0) {
      return "none, as " + streams.reasonForNone();
    }
    return streams.reclaimUnitBytes() == 0
        ? streams.count() + " offered"
        : "%d offered, with reclaim units of %s"
            .formatted(streams.count(), ByteSizes.text(streams.reclaimUnitBytes()));
  }
}
