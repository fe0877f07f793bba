package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import com.kenai.jffi.MemoryIO;
import io.slabwise.libssd.Memory;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * An io_uring's two queues. Its user keeps at most {@link #ENTRIES} operations under way, so
 * neither can overflow.
 *
 * <pre>
 *      0        1       4    8          16        24      28      32          44       48
 * SQE  | opcode | async | fd | position | address | bytes | flags | user_data | stream | ...
 *
 *      0           8        12      16
 * CQE  | user_data | result | flags |
 * </pre>
 */
public final class IoUring implements IoRing {
  /** Hears an operation's result: the bytes moved, or minus errno. */
  public interface ResultListener {
    void accept(int userData, int result);
  }

  static final int ENTRIES = 256;

  private static final int SQE_BYTES = 64;
  private static final int CQE_BYTES = 16;
  private static final int SQE_STREAM = 44;

  /** IOSQE_ASYNC, in its place beside the opcode: a kernel thread makes the call, and may wait. */
  private static final int ASYNC = 1 << 4 << 8;

  private static final long SYS_SETUP = 425;
  private static final long SYS_ENTER = 426;
  private static final int SETUP_COOP_TASKRUN = 1 << 8;
  private static final int SETUP_TASKRUN_FLAG = 1 << 9;
  private static final int FEATURE_OF_LINUX_5_6 = 1 << 3;
  private static final int SQ_TASKRUN = 1 << 2;

  private static final int MAP_SHARED_POPULATE = 0x8001;
  private static final long SQES_MMAP_OFFSET = 0x10000000;

  // Fields of io_uring_params. From SQ_TAIL on, they hold offsets into the rings' mapping.
  private static final int PARAMS_BYTES = 120;
  private static final int CQ_ENTRIES = 4;
  private static final int FLAGS = 8;
  private static final int FEATURES = 20;
  private static final int SQ_TAIL = 44;
  private static final int SQ_FLAGS = 56;
  private static final int SQ_ARRAY = 64;
  private static final int CQ_HEAD = 80;
  private static final int CQ_TAIL = 84;
  private static final int CQES = 100;

  private static final VarHandle SHARED_INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  private static final String LOCKED_MEMORY_REMEDY =
      "raise the limit on locked memory to 64 MiB, with ulimit -l or systemd's LimitMEMLOCK=";
  private static final AtomicBoolean WARNED_OF_LOCKED_MEMORY = new AtomicBoolean();

  private final int fd;
  private final boolean isSinceLinux519;
  private final ByteBuffer rings;
  private final ByteBuffer sqes;
  private final int sqTailOffset;
  private final int sqFlagsOffset;
  private final int cqHeadOffset;
  private final int cqTailOffset;
  private final int cqesOffset;
  private final int cqMask;

  private int sqTail;
  private int unflushed;
  private int cqHead;

  private IoUring(int fd, ByteBuffer params) {
    this.fd = fd;
    isSinceLinux519 = params.getInt(FLAGS) != 0;
    sqTailOffset = params.getInt(SQ_TAIL);
    sqFlagsOffset = params.getInt(SQ_FLAGS);
    cqHeadOffset = params.getInt(CQ_HEAD);
    cqTailOffset = params.getInt(CQ_TAIL);
    cqesOffset = params.getInt(CQES);
    cqMask = params.getInt(CQ_ENTRIES) - 1;
    int arrayOffset = params.getInt(SQ_ARRAY);
    int cqEnd = cqesOffset + (cqMask + 1) * CQE_BYTES;
    rings = map(0, Math.max(arrayOffset + ENTRIES * Integer.BYTES, cqEnd));
    sqes = map(SQES_MMAP_OFFSET, ENTRIES * SQE_BYTES);
    for (int entry = 0; entry < ENTRIES; entry++) {
      rings.putInt(arrayOffset + entry * Integer.BYTES, entry);
    }
  }

  /** Sets up a ring, or says why the kernel would not. */
  static IoUring open() throws IOException {
    try (Memory params = Memory.allocate(PARAMS_BYTES)) {
      int fd = setUp(params, SETUP_COOP_TASKRUN | SETUP_TASKRUN_FLAG);
      if (fd == -Errno.EINVAL) {
        // Those flags came with Linux 5.19.
        fd = setUp(params, 0);
      }
      if (fd == -Errno.ENOMEM) {
        throw lockedMemoryRefusal();
      }
      if (fd < 0) {
        throw new IOException("io_uring is refused: " + Errno.describe(-fd));
      }
      if ((params.buffer().getInt(FEATURES) & FEATURE_OF_LINUX_5_6) == 0) {
        CALLS.close(fd);
        throw new IOException("io_uring needs Linux 5.6");
      }
      return new IoUring(fd, params.buffer());
    }
  }

  /** Returns null where io_uring is off, refused, or too old to be trusted with MSG_DONTWAIT. */
  public static @Nullable IoUring openForSockets() {
    if (!LinuxLoop.mayUseIoUring()) {
      return null;
    }
    try {
      IoUring ring = open();
      if (ring.isSinceLinux519) {
        return ring;
      }
      ring.close();
      return null;
    } catch (IOException refusal) {
      return null;
    }
  }

  @Override
  public int fd() {
    return fd;
  }

  @Override
  public void add(QueuedIo io) {
    int sqe = nextSqe();
    // The kernel first tries a transfer without waiting, which is where EAGAIN comes from.
    int opcode = io.opcode.number | (io.retries == 0 ? 0 : ASYNC);
    add(opcode, io.target.fd, io.position, io.address, io.bytes, io.opcode.flags, io.id);
    sqes.putInt(sqe + SQE_STREAM, io.stream);
  }

  public void add(
      int opcode, int file, long position, long address, int bytes, int flags, int userData) {
    int sqe = nextSqe();
    sqes.putInt(sqe, opcode);
    sqes.putInt(sqe + 4, file);
    sqes.putLong(sqe + 8, position);
    sqes.putLong(sqe + 16, address);
    sqes.putInt(sqe + 24, bytes);
    sqes.putInt(sqe + 28, flags);
    sqes.putLong(sqe + 32, userData);
    sqes.putInt(sqe + SQE_STREAM, 0);
    sqTail++;
    unflushed++;
  }

  @Override
  public boolean flush() {
    // The kernel stops at an entry that it fails at once, and takes the rest on the next call.
    while (unflushed > 0) {
      SHARED_INT.setRelease(rings, sqTailOffset, sqTail);
      int taken = enter(unflushed);
      if (taken == 0) {
        return false;
      }
      unflushed -= taken;
    }
    return true;
  }

  @Override
  public int reap(ResultListener results) {
    if (((int) SHARED_INT.getAcquire(rings, sqFlagsOffset) & SQ_TASKRUN) != 0) {
      // The kernel posts the results it is holding on its next return to this thread.
      enter(0);
    }
    int tail = (int) SHARED_INT.getAcquire(rings, cqTailOffset);
    int reaped = 0;
    for (; tail - cqHead > 0; reaped++) {
      int cqe = cqesOffset + (cqHead & cqMask) * CQE_BYTES;
      int userData = rings.getInt(cqe);
      int result = rings.getInt(cqe + 8);
      SHARED_INT.setRelease(rings, cqHeadOffset, ++cqHead);
      results.accept(userData, result);
    }
    return reaped;
  }

  @Override
  public void close() {
    unmap(rings);
    unmap(sqes);
    CALLS.close(fd);
  }

  /**
   * Up to Linux 5.11, and in most of 6.14 to 7.2, all a user's rings count against RLIMIT_MEMLOCK.
   * The threads that start first may get theirs, so what one loop says of itself is not enough.
   */
  private static IOException lockedMemoryRefusal() {
    if (!WARNED_OF_LOCKED_MEMORY.getAndSet(true)) {
      LoggerFactory.getLogger(IoUring.class)
          .warn(
              "Some or all threads get no io_uring, so their I/O costs more CPU and cannot use"
                  + " write streams; {}",
              LOCKED_MEMORY_REMEDY);
    }
    return new IOException("io_uring is refused: it lacks memory; " + LOCKED_MEMORY_REMEDY);
  }

  private int nextSqe() {
    return (sqTail & (ENTRIES - 1)) * SQE_BYTES;
  }

  private static int setUp(Memory params, int flags) {
    params.buffer().putInt(FLAGS, flags);
    return Libc.orErrno(CALLS.syscall(SYS_SETUP, ENTRIES, params.address(), 0, 0, 0, 0));
  }

  /** Returns how many entries the kernel took. It never waits for results. */
  private int enter(int entries) {
    long taken = CALLS.syscall(SYS_ENTER, fd, entries, 0, 0);
    int result = taken < 0 ? Libc.orErrno(taken) : (int) taken;
    if (result < 0 && result != -Errno.EBUSY && !Errno.isTemporary(-result)) {
      throw new IllegalStateException("io_uring_enter: " + Errno.describe(-result));
    }
    return Math.max(0, result);
  }

  private ByteBuffer map(long offset, int bytes) {
    long address = Libc.mmap(bytes, MAP_SHARED_POPULATE, fd, offset);
    Libc.orThrow(address == -1 ? -1 : 0, "map an io_uring");
    return MemoryIO.getInstance()
        .newDirectByteBuffer(address, bytes)
        .order(ByteOrder.LITTLE_ENDIAN);
  }

  private static void unmap(ByteBuffer mapping) {
    // A late access then throws instead of crashing the JVM.
    mapping.limit(0);
    CALLS.munmap(MemoryIO.getInstance().getDirectBufferAddress(mapping), mapping.capacity());
  }
}
