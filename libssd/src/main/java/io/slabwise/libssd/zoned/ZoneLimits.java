package io.slabwise.libssd.zoned;

import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.linux.BlockDevice;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * What sysfs says of a zoned drive's writes.
 *
 * @param maxOpen {@link Long#MAX_VALUE} if there is no limit, or none is known
 * @param maxActive likewise
 * @param unitBytes the smallest write that suits both the drive and pages of 4096 bytes
 * @param maxWriteBytes the longest write that the kernel will not split
 */
record ZoneLimits(long maxOpen, long maxActive, int unitBytes, int maxWriteBytes) {
  private static final int PAGE_BYTES = 4096;
  private static final int MAX_SEGMENTS_PER_BIO = 256;
  private static final int MAX_CONTROLLERS = 1024;
  private static final Pattern NVME_NAME = Pattern.compile("DEVNAME=nvme(\\d+)n(\\d+)");

  static ZoneLimits of(BlockDevice drive) {
    Optional<String> path = hiddenPathQueue(drive);
    long granularityBytes =
        Math.max(
            drive.queueAttribute("zone_write_granularity").orElse(0),
            ofPath(drive, path, "zone_write_granularity"));
    int stepBytes = Math.max(PAGE_BYTES, drive.pageBytes());
    long unitBytes = stepBytes;
    while (granularityBytes > 0 && unitBytes % granularityBytes != 0) {
      unitBytes += stepBytes;
    }
    int maxWriteBytes = maxWriteBytes(drive, unitBytes);
    return new ZoneLimits(
        zoneLimit(drive, path, "max_open_zones"),
        zoneLimit(drive, path, "max_active_zones"),
        (int) unitBytes,
        maxWriteBytes);
  }

  /**
   * Under native NVMe multipath, nvme0n1 stands for hidden disks such as nvme0c3n1, one for each
   * controller, and only those may have the zone limits. Returns the queue folder of one.
   */
  private static Optional<String> hiddenPathQueue(BlockDevice drive) {
    Matcher name = NVME_NAME.matcher(drive.attribute("uevent").orElse(""));
    if (!name.find()) {
      return Optional.empty();
    }
    String folder = "device/nvme%1$s/nvme" + name.group(1) + "c%1$sn" + name.group(2) + "/queue/";
    return IntStream.range(0, MAX_CONTROLLERS)
        .mapToObj(folder::formatted)
        .filter(queue -> drive.attribute(queue + "max_active_zones").isPresent())
        .findFirst();
  }

  private static long ofPath(BlockDevice drive, Optional<String> path, String name) {
    return path.flatMap(queue -> drive.attribute(queue + name)).map(Long::parseLong).orElse(0L);
  }

  private static long zoneLimit(BlockDevice drive, Optional<String> path, String name) {
    long own = required(drive, name);
    long limit = own != 0 ? own : ofPath(drive, path, name);
    return limit == 0 ? Long.MAX_VALUE : limit;
  }

  private static int maxWriteBytes(BlockDevice drive, long unitBytes) {
    // At worst each page is a segment.
    long segmentsBytes =
        Math.min(required(drive, "max_segments"), MAX_SEGMENTS_PER_BIO) * PAGE_BYTES;
    long requestBytes = required(drive, "max_sectors_kb") * 1024;
    if (unitBytes > Math.min(segmentsBytes, requestBytes)) {
      throw new DeviceException(
          "%s takes writes only in units of %d KiB, but the kernel splits those over %d KiB; %s"
              .formatted(
                  drive.name(),
                  unitBytes >> 10,
                  Math.min(segmentsBytes, requestBytes) >> 10,
                  unitBytes > segmentsBytes
                      ? "use another drive"
                      : "raise its queue/max_sectors_kb in /sys/block to " + (unitBytes >> 10)));
    }
    // Memory that starts inside a page takes one segment more.
    long bytes = Math.min(requestBytes, segmentsBytes - PAGE_BYTES);
    return (int) Math.max(unitBytes, bytes - bytes % unitBytes);
  }

  private static long required(BlockDevice drive, String name) {
    return drive
        .queueAttribute(name)
        .orElseThrow(
            () ->
                new DeviceException(
                    "cannot read %s of %s; a zoned drive needs Linux 5.9 or later and /sys mounted"
                        .formatted(name, drive.name())));
  }
}
