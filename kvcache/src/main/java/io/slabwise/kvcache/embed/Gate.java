package io.slabwise.kvcache.embed;

import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Counts the calls under way by their size. It holds callers back while there are too many, and
 * lets nothing be freed while there is one.
 */
final class Gate {
  private static final long LIMIT_BYTES = 8 << 20;

  /** About what a call takes on the heap beside its keys and values. */
  private static final int BYTES_PER_CALL = 1024;

  private final ReentrantLock lock = new ReentrantLock();
  private final Condition eased = lock.newCondition();
  private long bytes;
  private volatile boolean closed;

  static long bytesOf(Call<?> call) {
    return BYTES_PER_CALL + call.heldBytes();
  }

  void requireOpen() {
    if (closed) {
      throw new IllegalStateException("slabwise is closed");
    }
  }

  void enter(Call<?> call, boolean mayWait) {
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

  void leave(Call<?> call) {
    adjust(-bytesOf(call));
  }

  /** Counts in and out at once. It may rise only for calls that replace one that is still in. */
  void adjust(long changeBytes) {
    lock.lock();
    try {
      bytes += changeBytes;
      // With some room at once, a caller is woken once for many calls.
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
