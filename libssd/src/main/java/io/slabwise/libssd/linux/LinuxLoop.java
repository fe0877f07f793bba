package io.slabwise.libssd.linux;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.WriteStreams;
import io.slabwise.libssd.linux.IoRing.RingOpener;
import io.slabwise.libssd.linux.QueuedIo.IoOpcode;
import io.slabwise.libssd.time.ScheduledTask;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The native loop. Reads, writes and syncs wait in a queue until {@link #submit} hands as many as
 * fit to io_uring, or to {@link BlockingIoThreads} where there is none. The rest follow as results
 * come back. An idle submit or poll makes no system call.
 */
public final class LinuxLoop implements NativeLoop {
  /** The shortest wait for a kernel that is short of room. */
  private static final long PAUSE_NANOS = 1_000_000;

  /** With pauses that double, an operation is given up after two seconds. */
  private static final int MAX_RETRIES = 12;

  private final LoopWakeup wakeup = new LoopWakeup();

  /** Set from just before the wakeup is signalled until it is cleared, so that one call serves. */
  private final AtomicBoolean signalled = new AtomicBoolean();

  @GuardedBy("tasks")
  private final Queue<Runnable> tasks = new ArrayDeque<>();

  /** The number of tasks, so that finding none takes no lock. */
  private volatile int taskCount;

  private final Queue<ScheduledTask> timers = new PriorityQueue<>();
  private long scheduled;
  private long alarmNanos = LoopWakeup.NEVER;

  private final List<QueuedIo> byId = new ArrayList<>();
  private final Deque<QueuedIo> queued = new ArrayDeque<>();
  private final Deque<QueuedIo> spare = new ArrayDeque<>();
  private final IoUring.ResultListener results = (id, result) -> receive(byId.get(id), result);
  private final @Nullable IoRing ring;
  private String description = "thread pool (io_uring is off)";
  private int inFlight;
  private int offloaded;

  /** Whether the last submit left operations behind, which the next poll must send. */
  private boolean behind;

  /** Whether a timer is set to offer the kernel again what it had no room for. */
  private boolean flushIsScheduled;

  private boolean closed;

  /** Needs no lock: a thread only compares it with itself, so a stale value does no harm. */
  private @Nullable Thread pollingThread;

  public LinuxLoop(boolean tryRing) {
    ring = tryRing ? openRing(IoUring::open) : null;
  }

  LinuxLoop(RingOpener opener) {
    ring = openRing(opener);
  }

  /** The loop that a caller passed to a real device. */
  public static LinuxLoop of(IoLoop loop) {
    if (loop instanceof LinuxLoop linux) {
      return linux;
    }
    throw new IllegalArgumentException("a real device needs a loop from NativeLoop.open()");
  }

  public static boolean mayUseIoUring() {
    return !"false".equals(System.getProperty(IO_URING_PROPERTY));
  }

  /** Only io_uring can name a write's stream. */
  public boolean carriesStreams() {
    return ring != null;
  }

  @Override
  public int fd() {
    return wakeup.fd();
  }

  @Override
  public String description() {
    return description;
  }

  @Override
  public long nanoTime() {
    return System.nanoTime();
  }

  @Override
  public void execute(Runnable task) {
    synchronized (tasks) {
      tasks.add(task);
      taskCount = tasks.size();
    }
    if (pollingThread != Thread.currentThread()) {
      signal();
    }
  }

  @Override
  public void schedule(long atNanos, Runnable task) {
    timers.add(new ScheduledTask(atNanos, scheduled++, task));
    if (pollingThread == null && !closed) {
      updateAlarm();
    }
  }

  @Override
  public void offload(Supplier<IoStatus> call, Completion done) {
    requireOpen();
    offloaded++;
    BlockingIoThreads.control(call, status -> execute(() -> endOffload(done, status)));
  }

  @Override
  public void submit() {
    int depth = ring == null ? 2 * BlockingIoThreads.THREADS : IoUring.ENTRIES;
    for (; !queued.isEmpty() && inFlight < depth; inFlight++) {
      send(queued.remove());
    }
    boolean flushed = ring == null || ring.flush();
    behind = !flushed || !queued.isEmpty();
    if (!flushed && !flushIsScheduled) {
      flushIsScheduled = true;
      // The poll that runs this timer ends with a submit.
      schedule(nanoTime() + PAUSE_NANOS, () -> flushIsScheduled = false);
    }
  }

  @Override
  public int poll() {
    if (closed) {
      return 0;
    }
    pollingThread = Thread.currentThread();
    try {
      int completed = reap();
      if (!closed) {
        clearSignal();
      }
      return completed + runDueTimers() + runTasks();
    } finally {
      pollingThread = null;
      if (!closed) {
        prepareToSleep();
      }
    }
  }

  @Override
  public void await(long timeoutNanos) {
    requireOpen();
    submit();
    if (poll() == 0 && timeoutNanos > 0) {
      wakeup.await(timeoutNanos);
      poll();
    }
  }

  @Override
  public void close() {
    if (closed) {
      return;
    }
    closed = true;
    queued.clear();
    wakeup.setAlarm(LoopWakeup.NEVER);
    while (inFlight + offloaded > 0) {
      submit();
      clearSignal();
      if (reap() + runTasks() == 0) {
        wakeup.await(1_000_000);
      }
    }
    if (ring != null) {
      ring.close();
    }
    // Leave the flag set for good, so that no late signal writes to a reused descriptor.
    while (!signalled.compareAndSet(false, true)) {
      clearSignal();
      Thread.onSpinWait();
    }
    wakeup.close();
  }

  /** Queues a read. */
  public void read(IoTarget from, long position, Memory to, int start, int bytes, Completion done) {
    long address = address(to, start, bytes);
    queue(IoOpcode.READ, from, position, address, bytes, WriteStreams.NO_HINT, done);
  }

  void write(
      IoTarget to, long position, Memory from, int start, int bytes, int stream, Completion done) {
    int hint = carriesStreams() && !to.rejectsStreams() ? stream : WriteStreams.NO_HINT;
    queue(IoOpcode.WRITE, to, position, address(from, start, bytes), bytes, hint, done);
  }

  void sync(IoTarget target, Completion done) {
    queue(IoOpcode.FDATASYNC, target, 0, 0, 0, WriteStreams.NO_HINT, done);
  }

  private void queue(
      IoOpcode opcode,
      IoTarget target,
      long position,
      long address,
      int bytes,
      int stream,
      Completion done) {
    if (target.lost) {
      execute(() -> done.complete(IoStatus.DEVICE_LOST));
      return;
    }
    requireOpen();
    QueuedIo io = spare.poll();
    if (io == null) {
      io = new QueuedIo();
      io.id = byId.size();
      byId.add(io);
    }
    io.opcode = opcode;
    io.target = target;
    io.position = position;
    io.address = address;
    io.bytes = bytes;
    io.done = done;
    io.stream = stream;
    io.droppedStream = false;
    io.retries = 0;
    queued.add(io);
  }

  private void send(QueuedIo io) {
    if (ring == null) {
      BlockingIoThreads.transfer(io, result -> execute(() -> receive(io, result)));
    } else {
      ring.add(io);
    }
  }

  /** Without a ring, results arrive as tasks instead. */
  private int reap() {
    return ring == null ? 0 : ring.reap(results);
  }

  private @Nullable IoRing openRing(RingOpener opener) {
    try {
      IoRing opened = opener.open();
      wakeup.watch(opened.fd());
      description = "io_uring";
      return opened;
    } catch (IOException refusal) {
      description = "thread pool (" + refusal.getMessage() + ")";
      return null;
    }
  }

  /** Runs no more timers than were waiting, so that one which adds itself cannot hog the loop. */
  private int runDueTimers() {
    int limit = timers.size();
    long nowNanos = limit == 0 ? 0 : nanoTime();
    int ran = 0;
    for (; ran < limit && nextTimerNanos() <= nowNanos; ran++) {
      timers.remove().task().run();
    }
    return ran;
  }

  /** As with timers, it runs no more tasks than were waiting. */
  private int runTasks() {
    int ran = 0;
    for (int limit = taskCount; ran < limit && taskCount > 0; ran++) {
      takeTask().run();
    }
    return ran;
  }

  private Runnable takeTask() {
    synchronized (tasks) {
      taskCount = tasks.size() - 1;
      return tasks.remove();
    }
  }

  private void signal() {
    if (!signalled.get() && signalled.compareAndSet(false, true)) {
      wakeup.signal();
    }
  }

  /** Look for tasks after this, or one that came just before is missed. */
  private void clearSignal() {
    if (signalled.get() && wakeup.clear()) {
      signalled.set(false);
    }
  }

  private long nextTimerNanos() {
    return timers.isEmpty() ? LoopWakeup.NEVER : timers.element().atNanos();
  }

  private void updateAlarm() {
    if (alarmNanos != nextTimerNanos()) {
      alarmNanos = nextTimerNanos();
      wakeup.setAlarm(alarmNanos);
    }
  }

  private void prepareToSleep() {
    if (behind) {
      submit();
    }
    if (taskCount > 0) {
      signal();
    }
    updateAlarm();
  }

  /** The result is the bytes moved, or minus errno. What is left of a short one is sent again. */
  private void receive(QueuedIo io, int result) {
    inFlight--;
    if (closed) {
      return;
    }
    if (result == io.bytes) {
      if (io.droppedStream) {
        io.target.noteRejectedStream();
      }
      spare.push(io);
      io.done.complete(IoStatus.OK);
    } else if (result > 0) {
      io.position += result;
      io.address += result;
      io.bytes -= result;
      io.retries = 0;
      sendAgain(io);
    } else if (mayRetry(io, -result)) {
      long pauseNanos = io.retries == 0 ? 0 : PAUSE_NANOS << (io.retries - 1);
      io.retries++;
      schedule(nanoTime() + pauseNanos, () -> sendAgain(io));
    } else if (io.stream != WriteStreams.NO_HINT
        && (result == -Errno.EINVAL || result == -Errno.EOPNOTSUPP)) {
      io.stream = WriteStreams.NO_HINT;
      io.droppedStream = true;
      sendAgain(io);
    } else {
      // Moving nothing means that the device now ends before this position.
      int errno = result == 0 ? Errno.ENXIO : -result;
      IoTarget target = io.target;
      spare.push(io);
      offload(() -> target.diagnosis.apply(errno), io.done);
    }
  }

  private static boolean mayRetry(QueuedIo io, int errno) {
    // A sync tells only once that buffered writes were lost for lack of memory; a second passes.
    boolean mayHideLoss = io.opcode == IoOpcode.FDATASYNC && errno == Errno.ENOMEM;
    return Errno.isTemporary(errno) && !mayHideLoss && io.retries < MAX_RETRIES;
  }

  /** Nothing can overtake it: callers start what must follow an operation only once that ends. */
  private void sendAgain(QueuedIo io) {
    queued.addFirst(io);
    behind = true;
  }

  private void endOffload(Completion done, IoStatus status) {
    offloaded--;
    if (!closed) {
      done.complete(status);
    }
  }

  private void requireOpen() {
    if (closed) {
      throw new IllegalStateException("the loop is closed");
    }
  }

  private static long address(Memory memory, int start, int bytes) {
    return memory.address() + Objects.checkFromIndexSize(start, bytes, memory.buffer().limit());
  }
}
