package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/** Whether a descriptor bypasses the page cache, and the alignment that its transfers need. */
record DirectIo(boolean enabled, int pageBytes) {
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

  /** Turns direct I/O on, or read-ahead off where the file system refuses that. */
  static DirectIo request(int fd, boolean blockDevice) {
    int alignBytes = blockDevice ? Ioctl.query(fd, BLKSSZGET) : fileAlignBytes(fd);
    if (alignBytes > 0 && CALLS.fcntl(fd, F_SETFL, O_DIRECT) == 0) {
      // Without O_NOATIME, a read after a write makes the file system journal an access time.
      // It is asked for apart, because it is refused to all but the file's owner.
      CALLS.fcntl(fd, F_SETFL, O_DIRECT | O_NOATIME);
      return new DirectIo(true, Math.max(SECTOR_BYTES, alignBytes));
    }
    CALLS.posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    return new DirectIo(false, SECTOR_BYTES);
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
