package io.slabwise.server;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.net.Acceptor;
import io.slabwise.server.net.Clients;
import io.slabwise.server.net.Listener;
import io.slabwise.server.net.Warden;
import io.slabwise.server.net.Worker;
import io.slabwise.server.stats.ServerStats;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;

/** A running memcached server. Safe from any thread. */
public final class Server implements AutoCloseable {
  private final ServerSettings settings;
  private final ServerStats stats = new ServerStats();
  private final List<Listener> listeners = new ArrayList<>();
  private final List<Worker> workers = new ArrayList<>();
  private final Clients clients;
  private final BufferPool pool;
  private List<InetSocketAddress> addresses = List.of();
  private boolean closed;

  private Server(ServerSettings settings, Engine engine) {
    this.settings = settings;
    this.clients = new Clients(settings.maxConnections);
    this.pool = new BufferPool(engine.settings().maxItemBytes());
  }

  /**
   * Listens, and starts one worker for each of the engine's threads. The engine stays the caller's.
   *
   * @throws ConfigException if an address cannot be used
   */
  public static Server start(ServerSettings settings, Engine engine) {
    var server = new Server(settings, engine);
    try {
      server.listen();
      server.startWorkers(engine);
      return server;
    } catch (RuntimeException e) {
      server.close();
      throw e;
    }
  }

  /** The bound TCP addresses, in the order of the settings. */
  public List<InetSocketAddress> addresses() {
    return addresses;
  }

  /** A few lines for the start-up log: the I/O path, and where it listens. */
  public List<String> describe() {
    String where = listeners.stream().map(Listener::name).collect(Collectors.joining(", "));
    return List.of(
        "workers: %d, with device I/O through %s"
            .formatted(workers.size(), workers.get(0).ioPath()),
        "listening on "
            + where
            + (settings.tls == null ? "" : ", with TLS")
            + (settings.passwords == null ? "" : ", with passwords"));
  }

  public ServerStats stats() {
    return stats;
  }

  public int openConnections() {
    return clients.count();
  }

  /** The memory that holds unfinished requests and unsent replies. */
  public long bufferBytes() {
    return pool.usedBytes();
  }

  /** Whether every worker is alive and has turned its loop in the last few seconds. */
  public boolean isHealthy() {
    return workers.stream().allMatch(Worker::isHealthy);
  }

  /** Disconnects the clients and closes the engine's sessions. */
  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      // The first worker accepts, so once it has stopped the others get no new clients.
      workers.forEach(Worker::stop);
      listeners.forEach(Listener::close);
      clients.closeAll();
      pool.close();
    }
  }

  private void listen() {
    settings.listen.forEach(address -> listeners.add(Listener.onTcp(address, settings.tls)));
    if (settings.unixSocket != null) {
      listeners.add(Listener.onUnixSocket(settings.unixSocket, settings.unixSocketMask));
    }
    if (listeners.isEmpty()) {
      throw new ConfigException("there is nothing to listen on; give an address or a Unix socket");
    }
    addresses = listeners.stream().map(Listener::address).filter(Objects::nonNull).toList();
  }

  private void startWorkers(Engine engine) {
    var host =
        new ServerHost(
            settings, new StatsReport(settings, engine, stats, clients, listeners, pool));
    var rules = new Warden.Rules(pool, settings.idleTimeout, settings.stallTimeout);
    for (int i = 0; i < engine.settings().threads(); i++) {
      var worker = new Worker(i, engine, host, clients, rules, stats.addWorker());
      workers.add(worker);
      worker.start();
    }
    listeners.forEach(listener -> Acceptor.start(listener, clients, workers));
  }
}
