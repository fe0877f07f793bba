package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntSupplier;

/** Opens a path, locked against other users, or says in one line why not. */
public final class DeviceFileOpener {
  private static final int O_RDWR = 2;
  private static final int O_CREAT = 0x40;
  private static final int O_EXCL = 0x80;
  private static final int OWNER_ONLY = 0600;
  private static final int LOCK_SH = 1;
  private static final int LOCK_EX = 2;
  private static final int LOCK_NB = 4;
  private static final int S_IFMT = 0xF000;
  private static final int S_IFBLK = 0x6000;
  private static final int S_IFREG = 0x8000;
  private static final long BLKROGET = 0x125E;

  /** A killed process keeps its lock until the kernel has ended its last transfer. */
  private static final long LOCK_PATIENCE_NANOS = 500_000_000;

  private DeviceFileOpener() {}

  /** Opens for reading, even if someone else is using it. */
  public static DeviceFile peek(Path path) {
    boolean blockDevice = isBlockDevice(path);
    return new DeviceFile(path, orRefuse(path, open(path, 0)), blockDevice, true, false);
  }

  /** Opens and locks. A missing file is created, empty, if the options give it a size. */
  public static DeviceFile open(Path path, DeviceOptions options) {
    boolean readOnly = options.readOnly();
    DeviceFile file =
        !readOnly && options.sizeBytes() > 0 && Files.notExists(path)
            ? new DeviceFile(path, newFile(path), false, false, true)
            : lockExisting(path, readOnly);
    if (!readOnly) {
      file.avoidCopyOnWrite();
    }
    return file;
  }

  /** Opens and locks, and does nothing more. */
  public static DeviceFile lockExisting(Path path, boolean readOnly) {
    boolean blockDevice = isBlockDevice(path);
    int fd = blockDevice ? blockDevice(path, readOnly) : file(path, readOnly);
    return new DeviceFile(path, fd, blockDevice, readOnly, false);
  }

  /** Tells a block device from a file, and refuses anything else. */
  private static boolean isBlockDevice(Path path) {
    try {
      int type = (int) Files.getAttribute(path, "unix:mode") & S_IFMT;
      if (type != S_IFBLK && type != S_IFREG) {
        throw new DeviceException(
            path + " is neither a file nor a block device; name one, such as /dev/nvme0n1");
      }
      return type == S_IFBLK;
    } catch (NoSuchFileException e) {
      throw new DeviceException(
          path + " does not exist; check the path, or give a size to create a file", e);
    } catch (AccessDeniedException e) {
      throw refusal(path, Errno.EACCES);
    } catch (IOException e) {
      String reason = e instanceof FileSystemException known ? known.getReason() : e.getMessage();
      throw new DeviceException("cannot open %s: %s; check the path".formatted(path, reason), e);
    }
  }

  private static int newFile(Path path) {
    Path absolute = path.toAbsolutePath().normalize();
    if (absolute.startsWith("/dev") && !absolute.startsWith("/dev/shm")) {
      // A mistyped drive would otherwise become a file in RAM.
      throw new DeviceException(path + " does not exist; lsblk lists the drives that do");
    }
    return lock(path, orRefuse(path, open(path, O_RDWR | O_CREAT | O_EXCL)), LOCK_EX);
  }

  private static int file(Path path, boolean readOnly) {
    int fd = orRefuse(path, open(path, readOnly ? 0 : O_RDWR));
    return lock(path, fd, readOnly ? LOCK_SH : LOCK_EX);
  }

  /** O_EXCL is the kernel's own claim, which mounts, swap, RAID and LVM hold too. */
  private static int blockDevice(Path path, boolean readOnly) {
    int flags = O_EXCL | (readOnly ? 0 : O_RDWR);
    int fd = orRefuse(path, retryWhile(Errno.EBUSY, () -> open(path, flags)));
    if (!readOnly && Ioctl.query(fd, BLKROGET) != 0) {
      CALLS.close(fd);
      throw refusal(path, Errno.EROFS);
    }
    return fd;
  }

  private static int lock(Path path, int fd, int kind) {
    int result = retryWhile(Errno.EAGAIN, () -> Libc.orErrno(CALLS.flock(fd, kind | LOCK_NB)));
    if (result < 0) {
      CALLS.close(fd);
      throw refusal(path, -result);
    }
    return fd;
  }

  private static int open(Path path, int flags) {
    // The JDK's own encoding of file names, so that both mean the same file.
    Charset names = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
    byte[] name = (path + "\0").getBytes(names);
    return Libc.orErrno(CALLS.open(name, flags | Libc.O_CLOEXEC, OWNER_ONLY));
  }

  private static int retryWhile(int errno, IntSupplier call) {
    long deadlineNanos = System.nanoTime() + LOCK_PATIENCE_NANOS;
    int result;
    while ((result = call.getAsInt()) == -errno && System.nanoTime() < deadlineNanos) {
      LockSupport.parkNanos(LOCK_PATIENCE_NANOS / 50);
    }
    return result;
  }

  private static int orRefuse(Path path, int result) {
    if (result < 0) {
      throw refusal(path, -result);
    }
    return result;
  }

  private static DeviceException refusal(Path path, int errno) {
    String problem =
        switch (errno) {
          case Errno.EAGAIN -> "it is in use by another process; stop that, or use another path";
          case Errno.EBUSY -> "it is mounted or in use; unmount it or stop its user (see lsblk)";
          case Errno.EACCES, Errno.EPERM ->
              "permission denied; give user %s read and write access to it"
                  .formatted(System.getProperty("user.name"));
          case Errno.ENOENT -> "its folder does not exist; create the folder first";
          case Errno.EEXIST -> "it is a broken link or was just created; check it and try again";
          case Errno.EROFS -> "it is read-only; make it writable, or use another path";
          case Errno.ENOSPC -> "the disk is full; free some space, or use another disk";
          default -> Errno.describe(errno) + "; check the path and the device";
        };
    return new DeviceException("cannot open " + path + ": " + problem);
  }
}
