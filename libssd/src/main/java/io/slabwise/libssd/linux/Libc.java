package io.slabwise.libssd.linux;

import com.kenai.jffi.LastError;
import io.slabwise.libssd.DeviceException;
import jnr.ffi.LibraryLoader;

/** The C library's calls, through jnr-ffi. */
public final class Libc {
  static final boolean ARM = System.getProperty("os.arch").equals("aarch64");
  static final int O_CLOEXEC = 0x80000;
  static final int O_NONBLOCK = 0x800;
  private static final long SYS_MMAP = ARM ? 222 : 9;

  /** Public only so that jnr-ffi can implement it. */
  public interface LibcFunctions {
    // Seven arguments, because jnr-ffi's x86 stubs pass the last of six wrongly.
    long syscall(long number, long a, long b, long c, long d, long e, long f);

    // For the hot path: a call with seven arguments allocates, and takes a microsecond longer.
    long syscall(long number, long a, long b, long c, long d);

    int munmap(long address, long bytes);

    int madvise(long address, long bytes, int advice);

    int open(byte[] path, int flags, int mode);

    int close(int fd);

    int fcntl(int fd, int command, long argument);

    int flock(int fd, int operation);

    long lseek(int fd, long offset, int whence);

    int fallocate(int fd, int mode, long offset, long bytes);

    int ftruncate(int fd, long bytes);

    int posix_fadvise(int fd, long offset, long bytes, int advice);

    long read(int fd, long address, long bytes);

    long write(int fd, long address, long bytes);

    long pread(int fd, long address, long bytes, long position);

    long pwrite(int fd, long address, long bytes, long position);

    int fdatasync(int fd);

    int eventfd(int count, int flags);

    int timerfd_create(int clock, int flags);

    int timerfd_settime(int fd, int flags, long setting, long oldSetting);

    int epoll_create1(int flags);

    int epoll_ctl(int epoll, int operation, int fd, long event);

    int epoll_wait(int epoll, long events, int maxEvents, int timeoutMillis);

    long signal(int number, long handler);

    String strerror(int errno);
  }

  public static final LibcFunctions CALLS = load();

  private Libc() {}

  private static LibcFunctions load() {
    TemporaryFolders.chooseForNativeCode();
    try {
      return LibraryLoader.create(LibcFunctions.class).load("c");
    } catch (UnsatisfiedLinkError e) {
      throw TemporaryFolders.explain(e);
    }
  }

  /** Maps memory for reading and writing, and returns its address or -1. */
  public static long mmap(long bytes, int flags, int fd, long offset) {
    int readAndWrite = 3;
    return CALLS.syscall(SYS_MMAP, 0, bytes, readAndWrite, flags, fd, offset);
  }

  /** Turns the result of the call just made into the kernel's form: a failure is minus errno. */
  static int orErrno(long result) {
    return result < 0 ? -LastError.getInstance().get() : (int) result;
  }

  /** Returns the result of a call that fails only when the process is short of resources. */
  static int orThrow(long result, String purpose) {
    int outcome = orErrno(result);
    if (outcome < 0) {
      throw new DeviceException(
          "cannot %s: %s; check the limits of this process (ulimit -a)"
              .formatted(purpose, Errno.describe(-outcome)));
    }
    return outcome;
  }
}
