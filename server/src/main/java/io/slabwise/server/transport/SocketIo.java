package io.slabwise.server.transport;

import static io.slabwise.server.transport.buffer.ByteQueue.IOVEC_BYTES;

import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.IoUring;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Makes a worker's reads and writes on sockets. Those of a turn that are small and not encrypted
 * share one system call each way, through an io_uring. The others, and all of them where there is
 * no ring, take a call each.
 */
final class SocketIo implements AutoCloseable {
  private static final int MAX_BATCH = 64;
  private static final int MAX_BATCH_IOVECS = 32;
  private static final int MAX_SINGLE_IOVECS = 1024;

  /** A read in a batch has room for as much as the socket's last read, and this much more. */
  private static final int BATCH_SLACK_BYTES = 2 << 10;

  private static final int MAX_BATCH_READ_BYTES = 32 << 10;

  private static final long KERNEL_FULL_PAUSE_NANOS = 1_000_000;

  // From the kernel's headers.
  private static final int OP_SENDMSG = 9;
  private static final int OP_SEND = 26;
  private static final int OP_RECV = 27;
  private static final int MSG_DONTWAIT = 0x40;
  private static final int MSGHDR_BYTES = 56;
  private static final int MSG_IOV = 16;
  private static final int MSG_IOVLEN = 24;

  private final @Nullable IoUring ring = IoUring.openForSockets();
  private final Memory headers = Memory.allocate(MAX_BATCH * MSGHDR_BYTES);
  private final Memory batchIovecs = Memory.allocate(MAX_BATCH * MAX_BATCH_IOVECS * IOVEC_BYTES);
  private final Memory singleIovecs = Memory.allocate(MAX_SINGLE_IOVECS * IOVEC_BYTES);
  private final ClientConnection[] batch = new ClientConnection[MAX_BATCH];
  private final int[] readStarts = new int[MAX_BATCH];

  /** The bytes that each call of the batch moved, or minus errno. */
  private final int[] results = new int[MAX_BATCH];

  private final IoUring.ResultListener noteResult = (call, result) -> results[call] = result;
  private final ParseBuffer input;
  private final WorkerStats stats;
  private int batchSize;

  SocketIo(ParseBuffer input, WorkerStats stats) {
    this.input = input;
    this.stats = stats;
  }

  /** The socket's own bytes, at one system call for each read or write. */
  SocketStream streamOf(ClientSocket client) {
    return new SocketStream() {
      @Override
      public int read(Memory target, int at, int maxBytes) throws IOException {
        if (maxBytes > target.buffer().capacity() - at) {
          throw new IllegalArgumentException("a read would overrun its buffer");
        }
        int bytes = client.socket.recvAddress(target.address(), at, at + maxBytes);
        noteRead(client, Math.max(0, bytes));
        return bytes;
      }

      @Override
      public boolean write(ByteQueue output) throws IOException {
        int chunks = output.describe(singleIovecs.buffer(), 0, MAX_SINGLE_IOVECS);
        if (chunks > 0) {
          // A send skips the kernel's file layer, which a writev does not.
          int bytes =
              chunks == 1
                  ? client.socket.sendAddress(singleIovecs.buffer().getLong(0), 0, output.bytes())
                  : (int) client.socket.writevAddresses(singleIovecs.address(), chunks);
          noteSent(client, output, bytes);
        }
        return output.isEmpty();
      }
    };
  }

  /** Reads each connection once. */
  void receive(List<ClientConnection> connections) {
    for (int next = 0; next < connections.size(); ) {
      int end = 0;
      for (; next < connections.size() && batchSize < MAX_BATCH; next++) {
        ClientConnection connection = connections.get(next);
        connection.waits.isListedToRead = false;
        int bytes = batchReadBytes(connection);
        if (ring == null || connections.size() == 1 || bytes == 0) {
          connection.receive();
        } else if (end + bytes <= ParseBuffer.MAX_READ_BYTES) {
          readStarts[batchSize] = end;
          add(ring, OP_RECV, connection, input.memory.address() + end, bytes);
          end += bytes;
        } else {
          break;
        }
      }
      for (int i = 0, calls = runBatch(); i < calls; i++) {
        int bytes = Math.max(0, results[i]);
        noteRead(batch[i].client, bytes);
        batch[i].received(readStarts[i], bytes);
      }
    }
  }

  /** Sends what is due of each connection's output. */
  void send(List<ClientConnection> connections) {
    for (int next = 0; next < connections.size(); ) {
      int end = 0;
      for (; next < connections.size() && batchSize < MAX_BATCH; next++) {
        ClientConnection connection = connections.get(next);
        if (!connection.takeSendIsDue()) {
          continue;
        }
        if (ring == null || connections.size() == 1 || connection.client.tls != null) {
          connection.send();
        } else {
          end += addSend(ring, connection, end);
        }
      }
      for (int i = 0, calls = runBatch(); i < calls; i++) {
        if (results[i] < 0) {
          // A send of its own tells a full socket from a broken one.
          batch[i].send();
        } else {
          noteSent(batch[i].client, batch[i].output(), results[i]);
          batch[i].sent(batch[i].output().isEmpty());
        }
      }
    }
  }

  @Override
  public void close() {
    if (ring != null) {
      ring.close();
    }
    headers.close();
    batchIovecs.close();
    singleIovecs.close();
  }

  /** How much a batch may read for the connection, or 0 if it must read by itself. */
  private static int batchReadBytes(ClientConnection connection) {
    ClientSocket client = connection.client;
    int bytes = client.lastReadBytes + BATCH_SLACK_BYTES;
    // After a read that brought nothing, one of its own finds out whether the socket has ended.
    boolean suits = client.lastReadBytes > 0 && bytes <= MAX_BATCH_READ_BYTES;
    return suits && client.tls == null && connection.takesAnyBytes() ? bytes : 0;
  }

  /** Returns how many bytes of iovecs it took. */
  private int addSend(IoUring ring, ClientConnection connection, int at) {
    ByteQueue output = connection.output();
    int chunks = output.describe(batchIovecs.buffer(), at, MAX_BATCH_IOVECS);
    if (chunks == MAX_BATCH_IOVECS) {
      connection.send();
      return 0;
    }
    if (chunks == 1) {
      add(ring, OP_SEND, connection, batchIovecs.buffer().getLong(at), output.bytes());
    } else {
      int header = batchSize * MSGHDR_BYTES;
      headers.buffer().putLong(header + MSG_IOV, batchIovecs.address() + at);
      headers.buffer().putLong(header + MSG_IOVLEN, chunks);
      add(ring, OP_SENDMSG, connection, headers.address() + header, 1);
    }
    return chunks * IOVEC_BYTES;
  }

  private void add(
      IoUring ring, int opcode, ClientConnection connection, long address, int length) {
    ring.add(opcode, connection.id(), 0, address, length, MSG_DONTWAIT, batchSize);
    batch[batchSize++] = connection;
  }

  /** Makes the batch's calls, none of which waits for its socket, and returns their number. */
  private int runBatch() {
    int calls = batchSize;
    while (ring != null && batchSize > 0) {
      if (!ring.flush()) {
        LockSupport.parkNanos(KERNEL_FULL_PAUSE_NANOS);
      }
      batchSize -= ring.reap(noteResult);
    }
    return calls;
  }

  private void noteRead(ClientSocket client, int bytes) {
    client.lastReadBytes = bytes;
    client.movedBytes += bytes;
    stats.add(ServerCounter.BYTES_READ, bytes);
  }

  private void noteSent(ClientSocket client, ByteQueue output, int bytes) {
    output.skip(bytes);
    client.movedBytes += bytes;
    stats.add(ServerCounter.BYTES_WRITTEN, bytes);
  }
}
