package io.slabwise.libssd.zoned;

import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.linux.BlockDevice;
import java.util.List;

/**
 * Which zones serve as slabs, and within what limits.
 *
 * @param zones the zone of each slab
 * @param maxWriteBytes the longest write that the kernel will not split
 */
record ZoneLayout(List<Zone> zones, Geometry geometry, int maxWriteBytes) {
  /** Lays slabs over the drive's first {@code sizeBytes} of capacity, or over all of it for 0. */
  static ZoneLayout of(BlockDevice drive, long sizeBytes) {
    List<Zone> all = Zone.reportAll(drive);
    // The last zone may be shorter than the others, and is then left out.
    List<Zone> whole =
        all.stream().filter(zone -> zone.lengthBytes() == all.get(0).lengthBytes()).toList();
    int pageBytes = drive.pageBytes();
    ZoneLimits limits = ZoneLimits.of(drive);
    int unitBytes = limits.unitBytes();
    long capacityBytes =
        whole.stream().mapToLong(Zone::capacityBytes).filter(bytes -> bytes > 0).min().orElse(0);
    long slabBytes = capacityBytes - capacityBytes % unitBytes;
    int slabs = slabCount(drive, whole.size(), slabBytes, sizeBytes);
    int maxOpen = maxOpenSlabs(drive, limits, slabs, all.subList(slabs, all.size()));
    return new ZoneLayout(
        whole.subList(0, slabs),
        new Geometry(slabs, slabBytes, pageBytes, unitBytes, 1, 1, maxOpen, false),
        limits.maxWriteBytes());
  }

  private static int slabCount(BlockDevice drive, int zones, long slabBytes, long sizeBytes) {
    if (slabBytes == 0) {
      throw new DeviceException(drive.name() + " has no usable zone; use another drive");
    }
    if (sizeBytes == 0) {
      return zones;
    }
    if (sizeBytes < slabBytes || sizeBytes > zones * slabBytes) {
      throw new DeviceException(
          "%s has %d zones of %d bytes and cannot give %d bytes; ask for a size from %d to %d"
              .formatted(drive.name(), zones, slabBytes, sizeBytes, slabBytes, zones * slabBytes));
    }
    return (int) (sizeBytes / slabBytes);
  }

  /** Keeps within the open limit too, so that the drive never has to close a zone by itself. */
  private static int maxOpenSlabs(
      BlockDevice drive, ZoneLimits limits, int slabs, List<Zone> unused) {
    long left =
        Math.min(
            limits.maxOpen() - unused.stream().filter(Zone::isOpen).count(),
            limits.maxActive() - unused.stream().filter(Zone::isActive).count());
    if (left < 1) {
      throw new DeviceException(
          drive.name() + " has all its open zones beyond the size asked for; use the whole drive");
    }
    return (int) Math.min(slabs, left);
  }
}
