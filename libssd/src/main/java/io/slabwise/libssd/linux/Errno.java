package io.slabwise.libssd.linux;

/** Error numbers, which x86-64 and aarch64 share. */
public final class Errno {
  static final int EPERM = 1;
  static final int ENOENT = 2;
  static final int EINTR = 4;
  static final int ENXIO = 6;
  static final int EAGAIN = 11;
  static final int ENOMEM = 12;
  static final int EACCES = 13;
  static final int EBUSY = 16;
  static final int EEXIST = 17;
  static final int ENODEV = 19;
  static final int EINVAL = 22;
  static final int ENOTTY = 25;
  static final int ENOSPC = 28;
  static final int EROFS = 30;
  private static final int ENODATA = 61;
  static final int EOPNOTSUPP = 95;
  static final int EDQUOT = 122;

  private Errno() {}

  /** Whether a call was only interrupted, or found the kernel short of room for the moment. */
  static boolean isTemporary(int errno) {
    return errno == EINTR || errno == EAGAIN || errno == ENOMEM;
  }

  public static String describe(int errno) {
    // The block layer reports bad media as ENODATA, which libc would call "No data available".
    return errno == ENODATA ? "Medium error" : Libc.CALLS.strerror(errno);
  }
}
