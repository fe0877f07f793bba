package io.slabwise.server.transport;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes a listener's new clients on the first worker, and deals them out to all in turn. */
public final class ConnectionAcceptor implements EpollIoHandle {
  private static final Logger LOG = LoggerFactory.getLogger(ConnectionAcceptor.class);
  private static final int CLIENTS_PER_TURN = 64;
  private static final long PAUSE_NANOS = 100_000_000;

  private final ListeningSocket listener;
  private final ClientRegistry clients;
  private final List<WorkerEventLoop> workers;
  private final WorkerStats stats;
  private final ByteBuffer refusal;
  private int nextWorker;
  private boolean warned;

  /** The refusal is sent to a client that is over the limit. */
  public ConnectionAcceptor(
      ListeningSocket listener,
      ClientRegistry clients,
      List<WorkerEventLoop> workers,
      WorkerStats stats,
      String refusal) {
    this.listener = listener;
    this.clients = clients;
    this.workers = workers;
    this.stats = stats;
    this.refusal = ByteBuffer.allocateDirect(refusal.length()).put(refusal.getBytes(US_ASCII));
  }

  public void start() {
    workers.get(0).watch(this);
  }

  @Override
  public FileDescriptor fd() {
    return listener.socket();
  }

  @Override
  public void handle(IoRegistration registration, IoEvent event) {
    try {
      for (int i = 0; i < CLIENTS_PER_TURN; i++) {
        ClientSocket client = listener.accept();
        if (client == null) {
          warned = false;
          return;
        }
        deal(client);
      }
    } catch (IOException e) {
      pause(registration, e);
    } catch (RuntimeException | Error e) {
      workers.get(0).fail(e);
    }
  }

  /** The listener is the server's to close. */
  @Override
  public void close() {}

  private void deal(ClientSocket client) {
    if (clients.admit(client)) {
      stats.count(ServerCounter.TOTAL_CONNECTIONS);
      nextWorker = (nextWorker + 1) % workers.size();
      workers.get(nextWorker).adopt(client);
      return;
    }
    stats.count(ServerCounter.REJECTED_CONNECTIONS);
    try {
      client.socket.send(refusal, 0, refusal.capacity());
    } catch (IOException e) {
      LOG.debug("a client left before it could be refused", e);
    }
    ClientRegistry.closeSocket(client.socket);
  }

  /** A client that cannot be accepted keeps the listener readable, which would spin the worker. */
  private void pause(IoRegistration registration, IOException cause) {
    if (!warned) {
      warned = true;
      LOG.warn(
          "cannot accept on {}: {}; raise the limit on open files, or lower the one on connections",
          listener.name(),
          ListeningSocket.reason(cause));
    }
    registration.submit(EpollIoOps.EPOLLERR);
    workers.get(0).runAfter(PAUSE_NANOS, () -> registration.submit(EpollIoOps.EPOLLIN));
  }
}
