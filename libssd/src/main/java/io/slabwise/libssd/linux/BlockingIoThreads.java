package io.slabwise.libssd.linux;

import static io.slabwise.libssd.linux.Libc.CALLS;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoStatus;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import org.slf4j.LoggerFactory;

/** The threads that make blocking calls for all loops. They start on demand and end when idle. */
final class BlockingIoThreads {
  static final int THREADS = 32;

  /** Reads, writes and syncs, where there is no io_uring. */
  private static final Executor DATA = newExecutor("slabwise-io");

  /** Ioctls. They have their own threads, so that slow erases cannot hold up reads. */
  private static final Executor CONTROL = newExecutor("slabwise-control");

  private BlockingIoThreads() {}

  /** The result is the bytes moved, or minus errno, and is given on the thread that got it. */
  static void transfer(QueuedIo io, IntConsumer result) {
    DATA.execute(() -> result.accept(Libc.orErrno(perform(io))));
  }

  /** A call that throws ends as FAILED. The status is given on the thread that made the call. */
  static void control(Supplier<IoStatus> call, Completion done) {
    CONTROL.execute(() -> done.complete(failIfThrown(call)));
  }

  private static Executor newExecutor(String name) {
    var executor =
        new ThreadPoolExecutor(
            THREADS,
            THREADS,
            10,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            task -> {
              var thread = new Thread(task, name);
              thread.setDaemon(true);
              return thread;
            });
    executor.allowCoreThreadTimeOut(true);
    return executor;
  }

  private static long perform(QueuedIo io) {
    return switch (io.opcode) {
      case READ -> CALLS.pread(io.target.fd, io.address, io.bytes, io.position);
      case WRITE -> CALLS.pwrite(io.target.fd, io.address, io.bytes, io.position);
      case FDATASYNC -> CALLS.fdatasync(io.target.fd);
    };
  }

  private static IoStatus failIfThrown(Supplier<IoStatus> call) {
    try {
      return call.get();
    } catch (RuntimeException | Error bug) {
      LoggerFactory.getLogger(BlockingIoThreads.class).error("A device call threw", bug);
      return IoStatus.FAILED;
    }
  }
}
