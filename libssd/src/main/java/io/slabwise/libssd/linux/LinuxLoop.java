package io.slabwise.libssd.linux;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.time.Timers;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * The native loop. Transfers wait in a queue until {@link #submit} gives the carrier as many as it
 * can take; the rest follow as results come back. An idle submit or poll makes no system call.
 */
public final class LinuxLoop implements NativeLoop {
  /** Apart from the thread pool's workers, so that slow erases cannot hold up reads. */
  private static final Executor OFFLOADED = ThreadPool.newExecutor("slabwise-control");

  private final Doorbell doorbell = new Doorbell();
  private final Inbox inbox = new Inbox();
  private final Timers timers = new Timers();
  private final Deque<Transfer> queued = new ArrayDeque<>();
  private final Deque<Transfer> spare = new ArrayDeque<>();
  private final Carrier carrier;
  private int carried;
  private int offloaded;

  /** Whether transfers that were submitted once still have to reach the kernel. */
  private boolean behind;

  private boolean closed;

  /** Read by other threads without a lock: whatever they see, it is not themselves. */
  private @Nullable Thread pollingThread;

  public LinuxLoop(boolean tryRing) {
    carrier =
        tryRing ? ringOrPool() : new ThreadPool(this::execute, this::receive, "io_uring is off");
  }

  public static boolean mayUseIoUring() {
    return !"false".equals(System.getProperty(IO_URING_PROPERTY));
  }

  @Override
  public int fd() {
    return doorbell.fd();
  }

  @Override
  public String description() {
    return carrier.description();
  }

  @Override
  public long nanoTime() {
    return System.nanoTime();
  }

  @Override
  public void execute(Runnable task) {
    inbox.add(task);
    if (pollingThread != Thread.currentThread()) {
      doorbell.ring();
    }
  }

  @Override
  public void schedule(long atNanos, Runnable task) {
    timers.add(atNanos, task);
    if (pollingThread == null && !closed) {
      doorbell.setAlarm(timers.nextNanos());
    }
  }

  @Override
  public void offload(Supplier<IoStatus> call, Completion done) {
    requireOpen();
    offloaded++;
    OFFLOADED.execute(
        () -> {
          IoStatus status = failIfThrown(call);
          execute(() -> endOffload(done, status));
        });
  }

  @Override
  public void submit() {
    for (; !queued.isEmpty() && carried < carrier.depth(); carried++) {
      carrier.add(queued.remove());
    }
    boolean flushed = carrier.flush();
    behind = !flushed || !queued.isEmpty();
    if (!flushed) {
      doorbell.ring();
    }
  }

  @Override
  public int poll() {
    if (closed) {
      return 0;
    }
    pollingThread = Thread.currentThread();
    try {
      doorbell.silence();
      return carrier.reap() + runDueTimers() + inbox.runWaiting();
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
      doorbell.await(timeoutNanos);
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
    doorbell.setAlarm(Timers.NEVER);
    while (carried + offloaded > 0) {
      submit();
      doorbell.silence();
      if (carrier.reap() + inbox.runWaiting() == 0) {
        doorbell.await(1_000_000);
      }
    }
    carrier.close();
    doorbell.close();
  }

  void start(
      Transfer.Kind kind,
      DeviceFile file,
      long position,
      long address,
      int bytes,
      Completion done) {
    requireOpen();
    Transfer transfer = spare.isEmpty() ? new Transfer() : spare.pop();
    transfer.kind = kind;
    transfer.file = file;
    transfer.position = position;
    transfer.address = address;
    transfer.bytes = bytes;
    transfer.done = done;
    queued.add(transfer);
  }

  private Carrier ringOrPool() {
    try {
      Ring ring = Ring.open();
      doorbell.watch(ring.fd());
      return new RingCarrier(ring, this::receive);
    } catch (IOException refusal) {
      return new ThreadPool(this::execute, this::receive, String.valueOf(refusal.getMessage()));
    }
  }

  /** Runs no more than were waiting, so that one which adds itself cannot hog the loop. */
  private int runDueTimers() {
    int limit = timers.size();
    long nowNanos = limit == 0 ? 0 : nanoTime();
    int ran = 0;
    for (; ran < limit && timers.nextNanos() <= nowNanos; ran++) {
      timers.runNext();
    }
    return ran;
  }

  private void prepareToSleep() {
    if (behind) {
      submit();
    }
    if (!inbox.isEmpty()) {
      doorbell.ring();
    }
    doorbell.setAlarm(timers.nextNanos());
  }

  private void receive(Transfer transfer, int result) {
    carried--;
    if (closed) {
      return;
    }
    if (result == transfer.bytes) {
      spare.push(transfer);
      transfer.done.complete(IoStatus.OK);
    } else if (result > 0 || result == -Errno.EINTR) {
      int movedBytes = Math.max(0, result);
      transfer.position += movedBytes;
      transfer.address += movedBytes;
      transfer.bytes -= movedBytes;
      queued.addFirst(transfer);
      behind = true;
    } else {
      // Moving nothing means that the device now ends before this position.
      int errno = result == 0 ? Errno.ENXIO : -result;
      offload(() -> transfer.file.diagnose(errno), transfer.done);
    }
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

  private static IoStatus failIfThrown(Supplier<IoStatus> call) {
    try {
      return call.get();
    } catch (RuntimeException | Error bug) {
      LoggerFactory.getLogger(LinuxLoop.class).error("A device call threw", bug);
      return IoStatus.FAILED;
    }
  }
}
