package io.slabwise.libssd.zoned;

import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.linux.BlockDevice;
import io.slabwise.libssd.linux.Errno;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * One zone as the drive reported it, and the ioctls of linux/blkzoned.h. The kernel counts in
 * sectors of 512 bytes, whatever the drive's block size.
 *
 * <pre>
 *                  0        8       12      16
 * blk_zone_report  | sector | zones | flags | blk_zone ...
 *
 *                  0       8        16        24     25          32         40    64
 * blk_zone         | start | length | pointer | type | condition | capacity | ... |
 * </pre>
 */
record Zone(
    long position, long lengthBytes, long capacityBytes, long writtenBytes, ZoneState state) {
  enum ZoneState {
    /** Takes writes anywhere, and has no write pointer. */
    CONVENTIONAL,
    EMPTY,
    /** Partly filled, which takes one of the drive's active zones. */
    CLOSED,
    /** Written lately, which takes one of its open zones too. */
    OPEN,
    /** Held open by some earlier program even if it is empty. */
    HELD_OPEN,
    FULL,
    READ_ONLY,
    OFFLINE
  }

  private static final long BLKREPORTZONE = 0xC0101282L;
  private static final long BLKRESETZONE = 0x40101283;
  private static final long BLKCLOSEZONE = 0x40101287;
  private static final long BLKFINISHZONE = 0x40101288;
  private static final int SECTOR_BYTES = 512;
  private static final int HEADER_BYTES = 16;
  private static final int DESCRIPTOR_BYTES = 64;
  private static final int ZONES_PER_REPORT = 1024;
  private static final int REPORT_HAS_CAPACITY = 1;

  static List<Zone> reportAll(BlockDevice drive) {
    List<Zone> zones = new ArrayList<>();
    try (Memory memory = Memory.allocate(HEADER_BYTES + ZONES_PER_REPORT * DESCRIPTOR_BYTES)) {
      ByteBuffer report = memory.buffer();
      long position = 0;
      do {
        int result = askForReport(drive, position, ZONES_PER_REPORT, memory);
        if (result < 0) {
          throw new DeviceException(
              "%s does not report its zones: %s; check the drive and the kernel's log"
                  .formatted(drive.name(), Errno.describe(-result)));
        }
        for (int i = 0; i < report.getInt(8); i++) {
          Zone zone = parse(report, HEADER_BYTES + i * DESCRIPTOR_BYTES);
          zones.add(zone);
          position = zone.position + zone.lengthBytes;
        }
      } while (report.getInt(8) > 0);
    }
    return zones;
  }

  /**
   * Asks the drive whether a failed write at this offset has left the zone untouched and not open.
   * From Linux 6.10 on, it also takes this question to make the kernel accept the zone's writes
   * again.
   */
  boolean isUnopenedAt(BlockDevice drive, long offset) {
    try (Memory memory = Memory.allocate(HEADER_BYTES + DESCRIPTOR_BYTES)) {
      if (askForReport(drive, position, 1, memory) < 0 || memory.buffer().getInt(8) != 1) {
        return false;
      }
      Zone now = parse(memory.buffer(), HEADER_BYTES);
      return (now.state == ZoneState.EMPTY || now.state == ZoneState.CLOSED)
          && now.pointer() == offset;
    }
  }

  boolean isOpen() {
    return state == ZoneState.OPEN || state == ZoneState.HELD_OPEN;
  }

  boolean isActive() {
    return isOpen() || state == ZoneState.CLOSED;
  }

  boolean isBad() {
    return state == ZoneState.READ_ONLY || state == ZoneState.OFFLINE;
  }

  /** How far it is filled, or {@link SlabReport#UNKNOWN}. */
  long pointer() {
    return switch (state) {
      case CONVENTIONAL -> SlabReport.UNKNOWN;
      case EMPTY, OFFLINE -> 0;
      case CLOSED, OPEN, HELD_OPEN -> writtenBytes;
      // These have no valid pointer, and may hold data anywhere.
      case FULL, READ_ONLY -> capacityBytes;
    };
  }

  SlabReport asSlab(long slabBytes) {
    return new SlabReport(Math.min(pointer(), slabBytes), 0, isBad());
  }

  int reset(BlockDevice drive) {
    return manage(drive, BLKRESETZONE);
  }

  int finish(BlockDevice drive) {
    return manage(drive, BLKFINISHZONE);
  }

  int close(BlockDevice drive) {
    return manage(drive, BLKCLOSEZONE);
  }

  private int manage(BlockDevice drive, long request) {
    return drive.rangeIoctl(request, position / SECTOR_BYTES, lengthBytes / SECTOR_BYTES);
  }

  private static int askForReport(BlockDevice drive, long position, int zones, Memory report) {
    report.buffer().putLong(0, position / SECTOR_BYTES).putInt(8, zones).putInt(12, 0);
    return drive.ioctl(BLKREPORTZONE, report);
  }

  private static Zone parse(ByteBuffer report, int at) {
    long position = report.getLong(at) * SECTOR_BYTES;
    long lengthBytes = report.getLong(at + 8) * SECTOR_BYTES;
    long writtenBytes = report.getLong(at + 16) * SECTOR_BYTES - position;
    boolean hasCapacity = (report.getInt(12) & REPORT_HAS_CAPACITY) != 0;
    long capacityBytes = hasCapacity ? report.getLong(at + 32) * SECTOR_BYTES : lengthBytes;
    ZoneState state =
        switch (report.get(at + 25)) {
          case 0 -> ZoneState.CONVENTIONAL;
          case 1 -> ZoneState.EMPTY;
          case 2 -> ZoneState.OPEN;
          case 3 -> ZoneState.HELD_OPEN;
          case 4 -> ZoneState.CLOSED;
          case 0xD -> ZoneState.READ_ONLY;
          case 0xE -> ZoneState.FULL;
          default -> ZoneState.OFFLINE;
        };
    return new Zone(position, lengthBytes, capacityBytes, writtenBytes, state);
  }
}
