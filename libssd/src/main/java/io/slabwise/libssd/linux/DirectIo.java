package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/**
 * Whether a descriptor bypasses the page cache.
 *
 * <p>A file system that wants more than 4 KiB for that gets buffered I/O, or else every small read
 * and every commit would be padded to its size. ZFS wants its record size, 128 KiB by default. It
 * would accept less, but would still read a whole record each time, and buffer the writes.
 *
 * @param alignBytes what direct I/O needs, or 0 if it is refused
 */
record DirectIo(boolean enabled, int alignBytes) {
  private static final int SECTOR_BYTES = 512;
  private static final int SAFE_PAGE_BYTES = 4096;
  private static final int O_DIRECT = Libc.ARM ? 0x10000 : 0x4000;
  private static final int O_NOATIME = 0x40000;
  private static final int F_SETFL = 4;
  private static final int POSIX_FADV_RANDOM = 1;
  private static final long BLKSSZGET = 0x1268;

  private static final long SYS_STATX = Libc.ARM ? 291 : 332;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int STATX_DIOALIGN = 0x2000;
  private static final int STATX_BYTES = 256;
  private static final int MEMORY_ALIGN_OFFSET = 152;
  private static final int POSITION_ALIGN_OFFSET = 156;

  /** Turns direct I/O on, or else read-ahead off. */
  static DirectIo request(int fd, boolean blockDevice) {
    int alignBytes = blockDevice ? Ioctl.query(fd, BLKSSZGET) : fileAlignBytes(fd);
    boolean isTooCoarse = !blockDevice && alignBytes > SAFE_PAGE_BYTES;
    if (alignBytes > 0 && !isTooCoarse && CALLS.fcntl(fd, F_SETFL, O_DIRECT) == 0) {
      // Without O_NOATIME, a read after a write makes the file system journal an access time.
      // It is asked for apart, because it is refused to all but the file's owner.
      CALLS.fcntl(fd, F_SETFL, O_DIRECT | O_NOATIME);
      return new DirectIo(true, alignBytes);
    }
    CALLS.posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    return new DirectIo(false, isTooCoarse ? alignBytes : 0);
  }

  /** The alignment that transfers need. */
  int pageBytes() {
    return enabled ? Math.max(SECTOR_BYTES, alignBytes) : SECTOR_BYTES;
  }

  String description() {
    if (enabled) {
      return "direct I/O";
    }
    return alignBytes == 0
        ? "buffered I/O (direct I/O is refused there)"
        : "buffered I/O (direct I/O would move %d KiB at a time)".formatted(alignBytes >> 10);
  }

  /** Returns 0 if the file system says that this file cannot have direct I/O. */
  private static int fileAlignBytes(int fd) {
    try (Memory memory = Memory.allocate(STATX_BYTES + 1)) {
      long emptyPath = memory.address() + STATX_BYTES;
      CALLS.syscall(SYS_STATX, fd, emptyPath, AT_EMPTY_PATH, STATX_DIOALIGN, memory.address(), 0);
      ByteBuffer statx = memory.buffer();
      boolean answered = (statx.getInt(0) & STATX_DIOALIGN) != 0;
      return answered
          ? Math.max(statx.getInt(MEMORY_ALIGN_OFFSET), statx.getInt(POSITION_ALIGN_OFFSET))
          : SAFE_PAGE_BYTES;
    }
  }
}
