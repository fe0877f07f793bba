package io.slabwise.server.transport;

import io.netty.channel.unix.Socket;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** An accepted socket and its traffic. Any thread may call the public methods. */
public final class ClientSocket {
  final Socket socket;
  public final String address;
  public final String listenAddress;
  final @Nullable Supplier<SSLEngine> tls;
  volatile long activeNanos = System.nanoTime();

  /** All that has been read or written. */
  long movedBytes;

  int lastReadBytes;

  /** See {@link ClientRegistry}. */
  boolean hasDeparted;

  ClientSocket(
      Socket socket, String address, String listenAddress, @Nullable Supplier<SSLEngine> tls) {
    this.socket = socket;
    this.address = address;
    this.listenAddress = listenAddress;
    this.tls = tls;
  }

  /** Its file descriptor. */
  public int id() {
    return socket.intValue();
  }

  public long idleNanos() {
    return System.nanoTime() - activeNanos;
  }
}
