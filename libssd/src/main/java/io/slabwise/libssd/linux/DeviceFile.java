package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.WriteStreams;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** An open file or block device: its bytes by position, and whether it is still there. */
public final class DeviceFile implements BlockDevice {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceFile.class);
  private static final int SEEK_END = 2;
  private static final int LEAST_WRITE_UNIT_BYTES = 4096;

  private final Path path;
  private final boolean blockDevice;
  private final boolean readOnly;
  private final boolean created;
  private final DirectIo directIo;
  private final AtomicLong failures = new AtomicLong();
  private final IoTarget target;
  private long sizeBytes;
  private int writeUnitBytes;
  private CopyOnWrite copyOnWrite;
  private volatile boolean outOfSpace;

  DeviceFile(Path path, int fd, boolean blockDevice, boolean readOnly, boolean created) {
    this.path = path;
    this.target = new IoTarget(path.toString(), fd, this::diagnose);
    this.blockDevice = blockDevice;
    this.readOnly = readOnly;
    this.created = created;
    this.directIo = DirectIo.request(fd, blockDevice);
    this.sizeBytes = CALLS.lseek(fd, 0, SEEK_END);
    this.writeUnitBytes = Math.max(LEAST_WRITE_UNIT_BYTES, directIo.pageBytes());
    this.copyOnWrite = blockDevice ? CopyOnWrite.NOT_BTRFS : CopyOnWrite.of(fd);
  }

  @Override
  public String name() {
    return path.toString();
  }

  public IoTarget target() {
    return target;
  }

  public boolean isBlockDevice() {
    return blockDevice;
  }

  public boolean isDirect() {
    return directIo.enabled();
  }

  /** Its kind and I/O path in a few words. */
  public String description() {
    return (blockDevice ? "block device, " : "file, ")
        + directIo.description()
        + (writeUnitBytes > Math.max(LEAST_WRITE_UNIT_BYTES, pageBytes())
            ? ", writes of %d KiB as when it was formatted".formatted(writeUnitBytes >> 10)
            : "")
        + switch (copyOnWrite) {
          case NOT_BTRFS -> "";
          case ON -> ", copy-on-write on btrfs";
          case OFF -> ", NOCOW on btrfs";
        };
  }

  /** What direct I/O needs here, whether it is used or not; 0 if it is refused. */
  public int directAlignBytes() {
    return directIo.alignBytes();
  }

  public int writeUnitBytes() {
    return writeUnitBytes;
  }

  /** For contents that were laid out in larger units than this file needs. */
  public void raiseWriteUnit(int bytes) {
    writeUnitBytes = Math.max(writeUnitBytes, bytes);
  }

  @Override
  public int pageBytes() {
    return directIo.pageBytes();
  }

  public long sizeBytes() {
    return sizeBytes;
  }

  /** Makes sure of this many bytes, extending a file with space that is really set aside. */
  public void reserve(long wantedBytes) {
    if (wantedBytes <= sizeBytes) {
      return;
    }
    if (blockDevice || readOnly) {
      throw new DeviceException(
          "%s has only %d bytes, not %d; ask for a smaller size"
              .formatted(path, sizeBytes, wantedBytes));
    }
    int result = extend(wantedBytes);
    if (result < 0) {
      CALLS.ftruncate(target.fd, sizeBytes);
      throw new DeviceException(
          "cannot grow %s to %d bytes: %s; free some space or ask for a smaller size"
              .formatted(path, wantedBytes, Errno.describe(-result)));
    }
    sizeBytes = wantedBytes;
    if (created) {
      syncFolder();
    }
  }

  /** Gives back what a file has beyond this many bytes. */
  public void truncate(long keptBytes) {
    if (!blockDevice) {
      requireWritable();
      int result = Libc.orErrno(CALLS.ftruncate(target.fd, keptBytes));
      if (result < 0) {
        throw new DeviceException(
            "cannot shorten %s: %s; check its file system"
                .formatted(path, Errno.describe(-result)));
      }
      sizeBytes = keptBytes;
    }
  }

  @Override
  public void read(IoLoop loop, long position, Memory to, int start, int bytes, Completion done) {
    LinuxLoop.of(loop).read(target, position, to, start, bytes, done);
  }

  @Override
  public void write(
      IoLoop loop, long position, Memory from, int start, int bytes, Completion done) {
    write(loop, position, from, start, bytes, WriteStreams.NO_HINT, done);
  }

  public void write(
      IoLoop loop, long position, Memory from, int start, int bytes, int stream, Completion done) {
    requireWritable();
    LinuxLoop.of(loop).write(target, position, from, start, bytes, stream, done);
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    Completion checked =
        status -> {
          // The kernel drops the buffered writes that a sync fails on, so a second would hide a
          // loss.
          if (status == IoStatus.FAILED && !isDirect()) {
            outOfSpace = false;
          }
          done.complete(status);
        };
    LinuxLoop.of(loop).sync(target, checked);
  }

  /** As {@link io.slabwise.libssd.Device#isOutOfSpace}. */
  public boolean isOutOfSpace() {
    return outOfSpace;
  }

  @Override
  public Optional<String> attribute(String name) {
    if (!blockDevice) {
      return Optional.empty();
    }
    try {
      // The device is found by its number, so that any name or link will do.
      long number = (long) Files.getAttribute(path, "unix:rdev");
      long major = (number >>> 8) & 0xFFF;
      long minor = (number & 0xFF) | ((number >>> 12) & 0xFFF00);
      Path file = Path.of("/sys/dev/block", major + ":" + minor, name);
      return Optional.of(Files.readString(file).strip());
    } catch (IOException absent) {
      return Optional.empty();
    }
  }

  @Override
  public int ioctl(long request, Memory argument) {
    return blockDevice ? Ioctl.call(target.fd, request, argument.address()) : -Errno.ENOTTY;
  }

  @Override
  public void control(IoLoop loop, IntSupplier call, Completion done) {
    requireWritable();
    LinuxLoop.of(loop)
        .offload(() -> target.lost ? IoStatus.DEVICE_LOST : statusOf(call.getAsInt()), done);
  }

  @Override
  public void skip(IoLoop loop, Completion done) {
    loop.execute(() -> done.complete(target.lost ? IoStatus.DEVICE_LOST : IoStatus.OK));
  }

  /** Closes, and removes the file if opening created it. */
  public void abandon() {
    if (created && !path.toFile().delete()) {
      LOG.warn("Could not remove the unused file {}", path);
    }
    close();
  }

  @Override
  public void close() {
    if (target.fd >= 0) {
      target.lost = true;
      CALLS.close(target.fd);
      target.fd = -1;
    }
  }

  /** On btrfs, makes an empty file NOCOW, and warns of one that is not. */
  void avoidCopyOnWrite() {
    if (copyOnWrite == CopyOnWrite.ON && sizeBytes == 0) {
      copyOnWrite = CopyOnWrite.turnOff(target.fd);
    }
    if (copyOnWrite == CopyOnWrite.ON) {
      LOG.warn(
          "{} is copy-on-write on btrfs, so it will fragment and may run out of space; while it is"
              + " not in use, replace it with a NOCOW copy: install -m 600 /dev/null NEW; chattr +C"
              + " NEW; dd if={} of=NEW bs=1M conv=fsync; mv NEW {}",
          path,
          path,
          path);
    }
  }

  /**
   * Tells one failed operation from a dead device; it blocks. An unplugged drive and a bad sector
   * give the same EIO, so this looks whether the device still has its size and can be read at all.
   */
  private IoStatus diagnose(int errno) {
    if (target.lost) {
      return IoStatus.DEVICE_LOST;
    }
    outOfSpace = errno == Errno.ENOSPC || errno == Errno.EDQUOT;
    if (outOfSpace) {
      return IoStatus.FAILED;
    }
    if (errno == Errno.ENODEV || errno == Errno.EROFS || !responds()) {
      target.lost = true;
      LOG.error(
          "{} is lost: it is gone, cut short or no longer usable ({})",
          path,
          Errno.describe(errno));
      return IoStatus.DEVICE_LOST;
    }
    long count = failures.incrementAndGet();
    if (Long.bitCount(count) == 1) {
      LOG.warn("{} failed an operation: {} ({} so far)", path, Errno.describe(errno), count);
    }
    return IoStatus.FAILED;
  }

  private IoStatus statusOf(int result) {
    return result < 0 ? diagnose(-result) : IoStatus.OK;
  }

  private boolean responds() {
    if (CALLS.lseek(target.fd, 0, SEEK_END) < sizeBytes) {
      return false;
    }
    int samples = 4;
    try (Memory page = Memory.allocate(pageBytes())) {
      for (int sample = 0; sample < samples; sample++) {
        long position = (sizeBytes / samples * sample) & -pageBytes();
        if (CALLS.pread(target.fd, page.address(), pageBytes(), position) > 0) {
          return true;
        }
      }
    }
    return false;
  }

  private int extend(long wantedBytes) {
    // Ask first, because a failing fallocate fills the disk for everyone until it is undone.
    var file = path.toFile();
    if (file.getTotalSpace() > 0 && wantedBytes - sizeBytes > file.getUsableSpace()) {
      return -Errno.ENOSPC;
    }
    int result = Libc.orErrno(CALLS.fallocate(target.fd, 0, sizeBytes, wantedBytes - sizeBytes));
    return result == -Errno.EOPNOTSUPP
        ? Libc.orErrno(CALLS.ftruncate(target.fd, wantedBytes))
        : result;
  }

  /** A new file's name survives a power cut only once its folder is synced. */
  private void syncFolder() {
    try (FileChannel folder = FileChannel.open(path.toAbsolutePath().getParent())) {
      folder.force(true);
    } catch (IOException e) {
      LOG.warn(
          "{} may not survive a power cut yet: cannot sync its folder ({})", path, e.toString());
    }
  }

  private void requireWritable() {
    if (readOnly) {
      throw new IllegalStateException(path + " was opened read-only");
    }
  }
}
