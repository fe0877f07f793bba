package io.slabwise.server;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor.HealthReport;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.server.memcached.AdminService;
import io.slabwise.server.memcached.MemcachedProtocol;
import io.slabwise.server.memcached.StatsReport;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerStats;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.ClientRegistry;
import io.slabwise.server.transport.ConnectionAcceptor;
import io.slabwise.server.transport.ConnectionTimeouts;
import io.slabwise.server.transport.ListeningSocket;
import io.slabwise.server.transport.MemoryWaitQueue;
import io.slabwise.server.transport.MemoryWaitQueue.SharedWaitState;
import io.slabwise.server.transport.WorkerEventLoop;
import io.slabwise.server.transport.buffer.BufferPool;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;

/** A running memcached server. Safe from any thread. */
public final class Server implements AutoCloseable {
  private final ServerSettings settings;
  private final Engine engine;
  private final ServerStats stats = new ServerStats();
  private final List<ListeningSocket> listeners = new ArrayList<>();
  private final List<WorkerEventLoop> workers = new ArrayList<>();
  private final ClientRegistry clients;
  private final AtomicInteger verbosity;
  private final BufferPool pool;

  @GuardedBy("this")
  private boolean closed;

  private Server(ServerSettings settings, Engine engine) {
    this.settings = settings;
    this.verbosity = new AtomicInteger(settings.verbosity());
    this.clients = new ClientRegistry(settings.maxConnections(), verbosity);
    this.engine = engine;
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
      server.startWorkers();
      return server;
    } catch (RuntimeException e) {
      server.close();
      throw e;
    }
  }

  /** The bound TCP addresses, in the order of the settings. */
  public List<InetSocketAddress> addresses() {
    return listeners.stream().map(ListeningSocket::address).filter(Objects::nonNull).toList();
  }

  /** A few lines for the start-up log: the I/O path, and where it listens. */
  public List<String> describe() {
    String where = listeners.stream().map(ListeningSocket::name).collect(Collectors.joining(", "));
    return List.of(
        "workers: %d, with device I/O through %s"
            .formatted(workers.size(), workers.get(0).ioPath()),
        "listening on "
            + where
            + (settings.tls() == null ? "" : ", with TLS")
            + (settings.passwords() == null ? "" : ", with passwords"));
  }

  public ServerStats stats() {
    return stats;
  }

  public EngineStats engineStats() {
    return engine.stats();
  }

  public int openConnections() {
    return clients.count();
  }

  /** The memory that holds unfinished requests and unsent replies. */
  public long bufferBytes() {
    return pool.budget.usedBytes();
  }

  /** Looks whether a worker is stuck, which only another thread can tell, and reports on all. */
  public HealthReport checkHealth() {
    if (workers.stream().anyMatch(WorkerEventLoop::isStuck)) {
      engine.health().raise(Health.WORKER_STUCK, "a worker is stuck");
    } else {
      engine.health().clear(Health.WORKER_STUCK);
    }
    return engine.health().report();
  }

  /** Disconnects the clients and closes the engine's sessions. */
  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      // The first worker accepts, so once it has stopped the others get no new clients.
      workers.forEach(WorkerEventLoop::stop);
      listeners.forEach(ListeningSocket::close);
      clients.closeAll();
      pool.close();
    }
  }

  private void listen() {
    settings
        .listen()
        .forEach(address -> listeners.add(ListeningSocket.onTcp(address, settings.tls())));
    if (settings.unixSocket() != null) {
      listeners.add(ListeningSocket.onUnixSocket(settings.unixSocket(), settings.unixSocketMask()));
    }
    if (listeners.isEmpty()) {
      throw new ConfigException("there is nothing to listen on; give an address or a Unix socket");
    }
  }

  private void startWorkers() {
    var report = new StatsReport(settings, engine, stats, clients, listeners, pool.budget);
    var shared = new SharedWaitState();
    for (int i = 0; i < engine.settings().threads(); i++) {
      WorkerEventLoop worker = newWorker(report, shared);
      workers.add(worker);
      worker.start("slabwise-worker-" + i, engine.health());
    }
    WorkerStats acceptorStats = stats.addWorker();
    for (ListeningSocket listener : listeners) {
      new ConnectionAcceptor(
              listener, clients, workers, acceptorStats, MemcachedProtocol.TOO_MANY_CLIENTS)
          .start();
    }
  }

  private WorkerEventLoop newWorker(StatsReport report, SharedWaitState shared) {
    WorkerStats counts = stats.addWorker();
    NativeLoop io = NativeLoop.open();
    var input = new ParseBuffer(engine.settings().maxItemBytes());
    var chunks = new ChunkCache(pool, engine.settings().threads());
    var admin = new AdminService(settings, verbosity, report, counts);
    var protocol =
        new MemcachedProtocol(
            engine.openSession(io), engine.settings(), input, chunks, admin, counts);
    var waiters = new MemoryWaitQueue(shared, pool.budget, counts);
    var timeouts =
        new ConnectionTimeouts(
            settings.idleTimeout(), settings.stallTimeout(), pool.budget, counts);
    return new WorkerEventLoop(
        io, engine.clock(), input, chunks, protocol, clients, waiters, timeouts, counts);
  }
}
