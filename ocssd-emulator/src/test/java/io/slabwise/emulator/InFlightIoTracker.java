package io.slabwise.emulator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;

/**
 * Tracks which process has a simulated drive open, and the operations that it has in flight. An
 * operation takes effect when it completes, under the drive's lock, so a crash can still undo it.
 */
final class InFlightIoTracker {
  /** The {@code interrupted} step of an operation that leaves nothing behind in a crash. */
  static final Runnable NO_TRACE = () -> {};

  private final Object driveLock;
  private final SplittableRandom random;
  private final long jitterNanos;

  /** What a crash would leave of each operation, by the operation's number. */
  @GuardedBy("driveLock")
  private final Map<Long, Runnable> inFlight = new LinkedHashMap<>();

  @GuardedBy("driveLock")
  private long operations;

  @GuardedBy("driveLock")
  private int process;

  @GuardedBy("driveLock")
  private boolean open;

  @GuardedBy("driveLock")
  private boolean lost;

  InFlightIoTracker(Object driveLock, SplittableRandom random, long jitterNanos) {
    this.driveLock = driveLock;
    this.random = random;
    this.jitterNanos = jitterNanos;
  }

  /** Opens the drive to a new process, and returns the number that it passes as {@code caller}. */
  int open() {
    synchronized (driveLock) {
      if (open) {
        throw new IllegalStateException("the drive is already open");
      }
      open = true;
      return ++process;
    }
  }

  /**
   * Registers an operation, and returns the task that completes it once its time has passed.
   *
   * @param effect performs the operation, and returns whether it worked
   * @param interrupted performs the part of it that a crash leaves done
   */
  Runnable start(
      int caller, IoLoop loop, BooleanSupplier effect, Runnable interrupted, Completion done) {
    synchronized (driveLock) {
      if (!isOpenTo(caller)) {
        throw new IllegalStateException("operation on a device that has closed or crashed");
      }
      long number = operations++;
      inFlight.put(number, interrupted);
      Runnable operation = () -> complete(number, effect, done);
      if (jitterNanos == 0) {
        return operation;
      }
      long delayNanos = random.nextLong(jitterNanos + 1);
      return () -> loop.schedule(loop.nanoTime() + delayNanos, operation);
    }
  }

  void close(int caller) {
    synchronized (driveLock) {
      if (isOpenTo(caller)) {
        if (!inFlight.isEmpty()) {
          throw new IllegalStateException(
              "close with " + inFlight.size() + " operations in flight");
        }
        open = false;
      }
    }
  }

  void killProcess() {
    synchronized (driveLock) {
      if (!lost) {
        inFlight.values().forEach(Runnable::run);
      }
      inFlight.clear();
      open = false;
    }
  }

  void setLost(boolean lost) {
    synchronized (driveLock) {
      this.lost = lost;
    }
  }

  boolean isLost() {
    synchronized (driveLock) {
      return lost;
    }
  }

  @GuardedBy("driveLock")
  private boolean isOpenTo(int caller) {
    return open && caller == process;
  }

  private void complete(long operation, BooleanSupplier effect, Completion done) {
    IoStatus status;
    synchronized (driveLock) {
      if (inFlight.remove(operation) == null) {
        return;
      }
      status = lost ? IoStatus.DEVICE_LOST : effect.getAsBoolean() ? IoStatus.OK : IoStatus.FAILED;
    }
    done.complete(status);
  }
}
