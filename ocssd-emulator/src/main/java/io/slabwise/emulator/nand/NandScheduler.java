package io.slabwise.emulator.nand;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.IoLoop;
import java.util.Arrays;

/**
 * Says when NAND operations end. A LUN does one operation at a time and a channel one transfer,
 * each in order of arrival. A read takes its LUN and then its channel; a program the reverse.
 *
 * <p>The second of the two is booked only when the first is over, so that an operation waiting for
 * a busy LUN does not hold up the channel. An operation is never interrupted: send long ones in
 * pieces. Any thread may call, with its own loop, on which {@code done} then runs.
 */
public final class NandScheduler {
  private final NandGeometry geometry;
  private final NandTiming timing;

  @GuardedBy("this")
  private final long[] lunIdleAtNanos;

  @GuardedBy("this")
  private final long[] channelIdleAtNanos;

  public NandScheduler(NandGeometry geometry, NandTiming timing) {
    this.geometry = geometry;
    this.timing = timing;
    lunIdleAtNanos = new long[geometry.luns()];
    channelIdleAtNanos = new long[geometry.channels()];
    Arrays.fill(lunIdleAtNanos, Long.MIN_VALUE);
    Arrays.fill(channelIdleAtNanos, Long.MIN_VALUE);
  }

  /** Senses whole pages, and sends only the bytes asked for. */
  public void read(IoLoop loop, int block, int pages, int bytes, Runnable done) {
    long sensedNanos = bookLun(block, loop.nanoTime(), pages * timing.readNanos());
    loop.schedule(sensedNanos, () -> loop.schedule(bookChannel(block, sensedNanos, bytes), done));
  }

  public void program(IoLoop loop, int block, int pages, Runnable done) {
    long sentNanos = bookChannel(block, loop.nanoTime(), pages * geometry.pageBytes());
    long programNanos = pages * timing.programNanos();
    loop.schedule(sentNanos, () -> loop.schedule(bookLun(block, sentNanos, programNanos), done));
  }

  public void erase(IoLoop loop, int block, Runnable done) {
    loop.schedule(bookLun(block, loop.nanoTime(), timing.eraseNanos()), done);
  }

  private synchronized long bookLun(int block, long fromNanos, long nanos) {
    return book(lunIdleAtNanos, geometry.lunOf(block), fromNanos, nanos);
  }

  private synchronized long bookChannel(int block, long fromNanos, int bytes) {
    long nanos = timing.transferNanos(bytes);
    return book(channelIdleAtNanos, geometry.channelOf(block), fromNanos, nanos);
  }

  private static long book(long[] idleAtNanos, int index, long fromNanos, long nanos) {
    idleAtNanos[index] = Math.max(idleAtNanos[index], fromNanos) + nanos;
    return idleAtNanos[index];
  }
}
