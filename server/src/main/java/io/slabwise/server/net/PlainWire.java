package io.slabwise.server.net;

import io.netty.channel.unix.Socket;
import io.slabwise.libssd.Memory;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.stats.Counter;
import io.slabwise.server.stats.WorkerStats;
import java.io.IOException;

/** The socket itself: one system call for each read or write. */
final class PlainWire implements Wire {
  static final int MAX_IOVECS = 1024;

  private final Socket socket;
  private final Memory iovecs;
  private final WorkerStats stats;
  private long movedBytes;
  private int lastReadBytes;

  PlainWire(Socket socket, Memory iovecs, WorkerStats stats) {
    this.socket = socket;
    this.iovecs = iovecs;
    this.stats = stats;
  }

  /** All that has been read or written. */
  long movedBytes() {
    return movedBytes;
  }

  @Override
  public int read(Memory target, int at, int maxBytes) throws IOException {
    if (maxBytes > target.buffer().capacity() - at) {
      throw new IllegalArgumentException("a read would overrun its buffer");
    }
    int bytes = socket.recvAddress(target.address(), at, at + maxBytes);
    countRead(Math.max(0, bytes));
    return bytes;
  }

  @Override
  public boolean write(ByteQueue output) throws IOException {
    int chunks = output.describe(iovecs.buffer(), 0, MAX_IOVECS);
    if (chunks > 0) {
      // A send skips the kernel's file layer, which a writev does not.
      int bytes =
          chunks == 1
              ? socket.sendAddress(iovecs.buffer().getLong(0), 0, output.bytes())
              : (int) socket.writevAddresses(iovecs.address(), chunks);
      output.skip(bytes);
      countWritten(bytes);
    }
    return output.isEmpty();
  }

  int lastReadBytes() {
    return lastReadBytes;
  }

  void countRead(int bytes) {
    lastReadBytes = bytes;
    movedBytes += bytes;
    stats.add(Counter.BYTES_READ, bytes);
  }

  void countWritten(int bytes) {
    movedBytes += bytes;
    stats.add(Counter.BYTES_WRITTEN, bytes);
  }
}
