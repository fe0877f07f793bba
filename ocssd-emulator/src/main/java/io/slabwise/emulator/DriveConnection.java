package io.slabwise.emulator;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import java.io.UncheckedIOException;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import org.slf4j.LoggerFactory;

/**
 * The link from a drive to the process that has it open, and the operations in flight on it. An
 * operation takes effect when it completes, under the drive's lock, so a crash can still undo it.
 */
final class DriveConnection {
  /** For operations that a crash simply drops. */
  static final Runnable NO_TRACE = () -> {};

  private final Object driveLock;
  private final SplittableRandom random;
  private final long jitterNanos;
  private final Set<InFlightOperation> inFlight = new LinkedHashSet<>();
  private int process;
  private boolean open;
  private boolean lost;

  DriveConnection(Object driveLock, SplittableRandom random, long jitterNanos) {
    this.driveLock = driveLock;
    this.random = random;
    this.jitterNanos = jitterNanos;
  }

  /** Lets a process in, and returns the number that its operations must show. */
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
   * Takes an operation in, and returns what to run once its time has passed.
   *
   * @param effect does it, and says whether that worked
   * @param interrupted does as much of it as a crash happens to leave
   */
  Runnable start(
      int caller, IoLoop loop, BooleanSupplier effect, Runnable interrupted, Completion done) {
    synchronized (driveLock) {
      if (!isOpenTo(caller)) {
        throw new IllegalStateException("operation on a device that has closed or crashed");
      }
      InFlightOperation operation = new InFlightOperation(effect, interrupted, done);
      inFlight.add(operation);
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
        inFlight.forEach(operation -> operation.interrupted.run());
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

  private boolean isOpenTo(int caller) {
    return open && caller == process;
  }

  private final class InFlightOperation implements Runnable {
    private final BooleanSupplier effect;
    private final Runnable interrupted;
    private final Completion done;

    InFlightOperation(BooleanSupplier effect, Runnable interrupted, Completion done) {
      this.effect = effect;
      this.interrupted = interrupted;
      this.done = done;
    }

    @Override
    public void run() {
      IoStatus status;
      synchronized (driveLock) {
        if (!inFlight.remove(this)) {
          return;
        }
        status = lost ? IoStatus.DEVICE_LOST : takeEffect();
      }
      done.complete(status);
    }

    private IoStatus takeEffect() {
      try {
        return effect.getAsBoolean() ? IoStatus.OK : IoStatus.FAILED;
      } catch (UncheckedIOException e) {
        LoggerFactory.getLogger(DriveConnection.class)
            .error("the emulator's file failed ({}); make room in TMPDIR", e.getMessage());
        lost = true;
        return IoStatus.DEVICE_LOST;
      }
    }
  }
}
