package io.slabwise.libssd.block;

import io.slabwise.libssd.WriteStreams;
import io.slabwise.libssd.linux.BlockDevice;
import java.util.OptionalLong;

/** Finds out from sysfs which write streams a block device has, or why it has none. */
final class WriteStreamDetector {
  /** io_uring has one byte for the stream. */
  private static final int MAX_STREAMS = 255;

  private WriteStreamDetector() {}

  static WriteStreams detect(BlockDevice device, boolean isDirect) {
    OptionalLong count = device.queueAttribute("max_write_streams");
    if (count.isEmpty()) {
      return WriteStreams.none(
          device.attribute("size").isPresent()
              ? "they need Linux 6.16 or later"
              : "/sys does not show the drive");
    }
    if (count.getAsLong() == 0) {
      boolean isStacked =
          device.attribute("dm/name").isPresent() || device.attribute("md/level").isPresent();
      return WriteStreams.none(
          isStacked
              ? "device-mapper and RAID do not pass them on"
              : "the drive has no FDP, or it is switched off");
    }
    // A partition shows its drive's number in sysfs, but the kernel fails its writes to a stream.
    if (device.attribute("partition").isPresent()) {
      return WriteStreams.none("Linux gives them only to a whole drive, not to a partition");
    }
    if (!isDirect) {
      return WriteStreams.none("buffered I/O cannot use them");
    }
    long reclaimUnitBytes = device.queueAttribute("write_stream_granularity").orElse(0);
    return new WriteStreams((int) Math.min(MAX_STREAMS, count.getAsLong()), reclaimUnitBytes, "");
  }
}
