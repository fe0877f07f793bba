package io.slabwise.server.transport;

import io.netty.channel.unix.Socket;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The clients of all workers, and the limit on their number. Safe from any thread. */
public final class ClientRegistry {
  private static final Logger LOG = LoggerFactory.getLogger(ClientRegistry.class);

  private final Set<ClientSocket> open = ConcurrentHashMap.newKeySet();
  private final int limit;
  private final AtomicInteger verbosity;

  /** While the verbosity is above 0, it logs each client that comes and goes. */
  public ClientRegistry(int limit, AtomicInteger verbosity) {
    this.limit = limit;
    this.verbosity = verbosity;
  }

  public int count() {
    return open.size();
  }

  public List<ClientSocket> list() {
    return open.stream().sorted(Comparator.comparingInt(ClientSocket::id)).toList();
  }

  /** Once the workers have stopped, closes those that were still on their way to one. */
  public void closeAll() {
    open.forEach(client -> close(client, "the server is stopping"));
  }

  /** Only the accepting thread calls this, so the limit is exact. */
  boolean admit(ClientSocket client) {
    boolean admitted = open.size() < limit && open.add(client);
    if (admitted && verbosity.get() > 0) {
      LOG.info("connection {} opened from {}", client.id(), client.address);
    }
    return admitted;
  }

  void close(ClientSocket client, String why) {
    if (verbosity.get() > 0) {
      LOG.info("connection {} closed: {}", client.id(), why);
    }
    open.remove(client);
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
