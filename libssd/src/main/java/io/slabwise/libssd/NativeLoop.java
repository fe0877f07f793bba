package io.slabwise.libssd;

import io.slabwise.libssd.linux.LinuxLoop;
import java.util.function.Supplier;

/**
 * The loop that real devices need: io_uring where the kernel allows it, else a pool of threads. It
 * may be opened on any thread, and is then used by one. Any number of operations may be queued.
 */
public interface NativeLoop extends IoLoop {
  /** The system property that forces the thread pool when it is {@code false}. */
  String IO_URING_PROPERTY = "slabwise.io_uring";

  static NativeLoop open() {
    return new LinuxLoop(LinuxLoop.mayUseIoUring());
  }

  /**
   * A descriptor for another event loop to watch, level-triggered. It is readable whenever {@link
   * #poll} has work, timers and tasks included.
   */
  int fd();

  /** "io_uring", or "thread pool" and why. */
  String description();

  /** Runs a blocking call on another thread, and its completion on this loop. */
  void offload(Supplier<IoStatus> call, Completion done);

  /** Waits for the operations under way, so that their memory can be freed. Drops the rest. */
  @Override
  void close();
}
