package io.slabwise.server.net;

import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.SocketCalls;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.protocol.Intake;
import io.slabwise.server.protocol.Window;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads many connections in one system call, and writes to many in another. It takes only the plain
 * and small cases; a connection does the rest by itself, and all of it where there is no io_uring.
 */
final class SocketBatch implements AutoCloseable {
  private static final int MAX_PIECES = 32;

  private final @Nullable SocketCalls calls = SocketCalls.open();
  private final Connection[] members = new Connection[SocketCalls.MAX_CALLS];
  private final int[] starts = new int[members.length];
  private final Memory iovecs =
      Memory.allocate(members.length * MAX_PIECES * ByteQueue.IOVEC_BYTES);
  private final Window window;
  private int count;

  SocketBatch(Window window) {
    this.window = window;
  }

  /** Reads each connection once. */
  void receive(List<Connection> connections) {
    for (int next = 0; next < connections.size(); ) {
      int end = 0;
      for (; next < connections.size() && count < members.length; next++) {
        Connection connection = connections.get(next);
        connection.isReadable = false;
        int bytes = connection.batchReadBytes();
        if (calls == null || connections.size() == 1 || bytes == 0) {
          connection.receive();
        } else if (end + bytes <= Intake.MAX_READ_BYTES) {
          calls.receive(connection.client.id(), window.address() + end, bytes);
          join(connection, end);
          end += bytes;
        } else {
          break;
        }
      }
      if (calls != null) {
        calls.run();
        for (int i = 0; i < count; i++) {
          members[i].received(starts[i], calls.result(i));
        }
        count = 0;
      }
    }
  }

  /** Sends what is due of each connection's output. */
  void send(List<Connection> connections) {
    for (int next = 0; next < connections.size(); ) {
      int end = 0;
      for (; next < connections.size() && count < members.length; next++) {
        Connection connection = connections.get(next);
        if (!connection.takeSendIsDue()) {
          continue;
        }
        if (calls == null || connections.size() == 1 || !connection.isPlain()) {
          connection.send();
        } else {
          end += addSend(calls, connection, end);
        }
      }
      if (calls != null) {
        calls.run();
        for (int i = 0; i < count; i++) {
          members[i].sent(calls.result(i));
        }
        count = 0;
      }
    }
  }

  @Override
  public void close() {
    if (calls != null) {
      calls.close();
    }
    iovecs.close();
  }

  /** Returns how many bytes of iovecs it took. */
  private int addSend(SocketCalls calls, Connection connection, int at) {
    ByteQueue output = connection.output;
    int pieces = output.describe(iovecs.buffer(), at, MAX_PIECES);
    if (pieces == MAX_PIECES) {
      connection.send();
      return 0;
    }
    if (pieces == 1) {
      calls.send(connection.client.id(), iovecs.buffer().getLong(at), output.bytes());
    } else {
      calls.sendPieces(connection.client.id(), iovecs.address() + at, pieces);
    }
    join(connection, at);
    return pieces * ByteQueue.IOVEC_BYTES;
  }

  private void join(Connection connection, int start) {
    starts[count] = start;
    members[count++] = connection;
  }
}
