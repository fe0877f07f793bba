package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Memory;

/**
 * What btrfs does when a file is overwritten. Unless the file is NOCOW, each write goes to a new
 * place, so the file falls into fragments and the space that was set aside for it lasts one
 * filling.
 */
enum CopyOnWrite {
  NOT_BTRFS,
  ON,
  OFF;

  // Through syscall and not Ioctl, so that a file still needs no JNA.
  private static final long SYS_IOCTL = Libc.ARM ? 29 : 16;
  private static final long SYS_FSTATFS = Libc.ARM ? 44 : 138;
  private static final int STATFS_BYTES = 120;
  private static final int BTRFS_SUPER_MAGIC = 0x9123683E;
  private static final long FS_IOC_GETFLAGS = 0x80086601L;
  private static final long FS_IOC_SETFLAGS = 0x40086602L;
  private static final int FS_COMPR_FL = 0x4;
  private static final int FS_NOCOMP_FL = 0x400;
  private static final int FS_NOCOW_FL = 0x800000;

  /** {@code fd} is that of a regular file. */
  static CopyOnWrite of(int fd) {
    try (Memory statfs = Memory.allocate(STATFS_BYTES)) {
      CALLS.syscall(SYS_FSTATFS, fd, statfs.address(), 0, 0);
      if (statfs.buffer().getInt(0) != BTRFS_SUPER_MAGIC) {
        return NOT_BTRFS;
      }
    }
    return (flagsIoctl(fd, FS_IOC_GETFLAGS, 0) & FS_NOCOW_FL) != 0 ? OFF : ON;
  }

  /**
   * Returns what the file has afterwards: btrfs ignores this without an error unless it is empty.
   */
  static CopyOnWrite turnOff(int fd) {
    // NOCOW is refused while the file has a flag about compression, which its folder may pass on.
    int flags = flagsIoctl(fd, FS_IOC_GETFLAGS, 0) & ~(FS_COMPR_FL | FS_NOCOMP_FL);
    flagsIoctl(fd, FS_IOC_SETFLAGS, flags);
    flagsIoctl(fd, FS_IOC_SETFLAGS, flags | FS_NOCOW_FL);
    return of(fd);
  }

  private static int flagsIoctl(int fd, long request, int flags) {
    try (Memory argument = Memory.allocate(Long.BYTES)) {
      argument.buffer().putInt(0, flags);
      CALLS.syscall(SYS_IOCTL, fd, request, argument.address(), 0);
      return argument.buffer().getInt(0);
    }
  }
}
