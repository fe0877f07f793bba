package io.slabwise.kvcache.embed;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Counts the calls under way by their size. It holds callers back while there are too many, and
 * lets nothing be freed while there is one.
 */
final class CallLimiter {
  private static final long LIMIT_BYTES = 8 << 20;

  /** About what a call takes on the heap beside its keys and values. */
  private static final int BYTES_PER_CALL = 1024;

  private final ReentrantLock lock = new ReentrantLock();
  private final Condition eased = lock.newCondition();

  @GuardedBy("lock")
  private long bytes;

  private volatile boolean closed;

  static long bytesOf(ApiCall<?> call) {
    return BYTES_PER_CALL + call.heldBytes();
  }

  void requireOpen() {
    if (closed) {
      throw new IllegalStateException("slabwise is closed");
    }
  }

  void enter(ApiCall<?> call, boolean mayWait) {
    lock.lock();
    try {
      while (mayWait && !closed && bytes >= LIMIT_BYTES) {
        eased.awaitUninterruptibly();
      }
      requireOpen();
      bytes += bytesOf(call);
    } finally {
      lock.unlock();
    }
  }

  void leave(ApiCall<?> call) {
    adjust(-bytesOf(call));
  }

  /**
   * Counts several calls in and out at once. It does not check for closing, so the count may rise
   * only while another call still holds it above 0.
   */
  void adjust(long changeBytes) {
    lock.lock();
    try {
      bytes += changeBytes;
      // Waking callers only once there is room for many calls saves wake-ups.
      if (bytes <= LIMIT_BYTES * 7 / 8) {
        eased.signalAll();
      }
    } finally {
      lock.unlock();
    }
  }

  /** Turns new calls away, and waits for the rest. */
  void close() {
    lock.lock();
    try {
      closed = true;
      eased.signalAll();
      while (bytes > 0) {
        eased.awaitUninterruptibly();
      }
    } finally {
      lock.unlock();
    }
  }
}
