package io.slabwise.libssd.linux;

import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.IoUring.ResultListener;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Makes many calls on sockets in one system call. None of them waits for its socket, so all have
 * ended when {@link #run} returns, and their memory is the caller's again.
 */
public final class SocketCalls implements AutoCloseable {
  public static final int MAX_CALLS = 64;

  private static final int OP_SENDMSG = 9;
  private static final int OP_SEND = 26;
  private static final int OP_RECV = 27;
  private static final int MSG_DONTWAIT = 0x40;
  private static final int MSGHDR_BYTES = 56;
  private static final int MSG_IOV = 16;
  private static final int MSG_IOVLEN = 24;

  private final IoUring ring;
  private final Memory headers = Memory.allocate(MAX_CALLS * MSGHDR_BYTES);
  private final int[] results = new int[MAX_CALLS];
  private final ResultListener noteResult = (call, result) -> results[call] = result;
  private int calls;

  private SocketCalls(IoUring ring) {
    this.ring = ring;
  }

  /** Returns null where io_uring is off, refused, or too old to be trusted with MSG_DONTWAIT. */
  public static @Nullable SocketCalls open() {
    if (!LinuxLoop.mayUseIoUring()) {
      return null;
    }
    try {
      IoUring ring = IoUring.open();
      if (ring.isSinceLinux519()) {
        return new SocketCalls(ring);
      }
      ring.close();
      return null;
    } catch (IOException refusal) {
      return null;
    }
  }

  public void receive(int socket, long address, int bytes) {
    add(OP_RECV, socket, address, bytes);
  }

  public void send(int socket, long address, int bytes) {
    add(OP_SEND, socket, address, bytes);
  }

  public void sendPieces(int socket, long iovecsAddress, int pieces) {
    int header = calls * MSGHDR_BYTES;
    headers.buffer().putLong(header + MSG_IOV, iovecsAddress);
    headers.buffer().putLong(header + MSG_IOVLEN, pieces);
    add(OP_SENDMSG, socket, headers.address() + header, 1);
  }

  /** Makes the calls that were added since the last run. */
  public void run() {
    while (calls > 0) {
      ring.flush();
      calls -= ring.reap(noteResult);
    }
  }

  /** The bytes that a call of the last run moved, or minus errno. Calls count from 0. */
  public int result(int call) {
    return results[call];
  }

  @Override
  public void close() {
    ring.close();
    headers.close();
  }

  private void add(int opcode, int socket, long address, int length) {
    if (calls == MAX_CALLS) {
      throw new IllegalStateException("too many socket calls at once");
    }
    ring.add(opcode, socket, 0, address, length, MSG_DONTWAIT, calls++);
  }
}
