package io.slabwise.server.transport;

import io.netty.channel.unix.Socket;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The clients of all workers, and the limit on their number. Safe from any thread.
 *
 * <p>A client has departed if it has hung up while its requests wait. TCP does not tell whether it
 * has gone or has only stopped sending, so it is still served for a while, but gives up its place.
 */
public final class ClientRegistry {
  private static final Logger LOG = LoggerFactory.getLogger(ClientRegistry.class);

  /** Departed clients beyond this many keep their places, which bounds the open sockets. */
  private static final int MAX_DEPARTED = 1024;

  private final Map<Integer, ClientSocket> open = new ConcurrentSkipListMap<>();
  private final AtomicInteger departed = new AtomicInteger();
  private final int limit;
  private final AtomicInteger verbosity;

  /** While the verbosity is above 0, it logs each client that comes and goes. */
  public ClientRegistry(int limit, AtomicInteger verbosity) {
    this.limit = limit;
    this.verbosity = verbosity;
  }

  /** The places that are taken. */
  public int count() {
    return Math.max(0, open.size() - Math.min(departed.get(), MAX_DEPARTED));
  }

  /** In the order of their ids. It is no copy, and may be read while clients come and go. */
  public Stream<ClientSocket> stream() {
    return open.values().stream();
  }

  /** Once the workers have stopped, closes those that were still on their way to one. */
  public void closeAll() {
    open.values().forEach(client -> close(client, "the server is stopping"));
  }

  /** Only the accepting thread calls this, so the limit is exact. */
  boolean admit(ClientSocket client) {
    boolean admitted = count() < limit && open.put(client.id(), client) == null;
    if (admitted && verbosity.get() > 0) {
      LOG.info("connection {} opened from {}", client.id(), client.address);
    }
    return admitted;
  }

  void setDeparted(ClientSocket client, boolean hasDeparted) {
    if (client.hasDeparted != hasDeparted) {
      client.hasDeparted = hasDeparted;
      departed.addAndGet(hasDeparted ? 1 : -1);
    }
  }

  boolean hasManyDeparted() {
    return departed.get() > MAX_DEPARTED / 4;
  }

  void close(ClientSocket client, String why) {
    if (verbosity.get() > 0) {
      LOG.info("connection {} closed: {}", client.id(), why);
    }
    setDeparted(client, false);
    open.remove(client.id(), client);
    closeSocket(client.socket);
  }

  static void closeSocket(Socket socket) {
    try {
      socket.close();
    } catch (IOException e) {
      LOG.debug("closing a socket failed", e);
    }
  }
}
