package io.slabwise.server.net;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.netty.util.concurrent.FastThreadLocalThread;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.command.Workbench;
import io.slabwise.server.protocol.Host;
import io.slabwise.server.protocol.Window;
import io.slabwise.server.stats.WorkerStats;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One thread, with one event loop for its sockets and one I/O loop for its flash reads. A turn
 * reads the sockets that are ready, starts their commands, submits all the flash reads that those
 * caused at once, and then sends every reply that is due.
 */
public final class Worker {
  private static final Logger LOG = LoggerFactory.getLogger(Worker.class);

  /** Memory that another worker frees wakes nobody here, so those who wait are tried this often. */
  private static final long RETRY_NANOS = 1_000_000;

  private static final long UNHEALTHY_NANOS = 5_000_000_000L;

  final Host host;
  final NativeLoop loop = NativeLoop.open();
  final Workbench bench;
  final Window window;
  final Warden warden;
  final Memory iovecs = Memory.allocate(PlainWire.MAX_IOVECS * ByteQueue.IOVEC_BYTES);
  final TlsWire.Scratch tlsScratch = new TlsWire.Scratch();

  private final Clients clients;
  private final Thread thread;
  private final ManualIoEventLoop eventLoop;
  private final Waiter waiter;
  private final Set<Connection> connections = new LinkedHashSet<>();
  private final SocketBatch batch;
  private final List<Connection> readable = new ArrayList<>();
  private final List<Connection> woken = new ArrayList<>();
  private final List<Connection> served = new ArrayList<>();
  private volatile long patrolledNanos = System.nanoTime();
  private boolean stopping;

  public Worker(
      int number,
      Engine engine,
      Host host,
      Clients clients,
      Warden.Rules rules,
      WorkerStats stats) {
    this.host = host;
    this.clients = clients;
    this.bench = new Workbench(engine, loop, rules.pool(), stats);
    this.window = new Window(bench.maxItemBytes());
    this.batch = new SocketBatch(window);
    this.warden = new Warden(rules, stats);
    this.thread = new FastThreadLocalThread(this::run, "slabwise-worker-" + number);
    this.eventLoop = new ManualIoEventLoop(thread, EpollIoHandler.newFactory());
    this.waiter = new Waiter(eventLoop);
  }

  public void start() {
    thread.start();
  }

  /** How it reaches the devices. */
  public String ioPath() {
    return loop.description();
  }

  public boolean isHealthy() {
    return thread.isAlive() && System.nanoTime() - patrolledNanos < UNHEALTHY_NANOS;
  }

  /** Closes its connections and its session, and waits for the thread to end. */
  public void stop() {
    if (thread.isAlive()) {
      loop.execute(() -> stopping = true);
    }
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Takes on a new client. Safe from any thread. */
  void adopt(Client client) {
    loop.execute(
        () -> {
          try {
            var connection = new Connection(this, client);
            connection.begin(register(connection));
            connections.add(connection);
          } catch (RuntimeException e) {
            LOG.warn("cannot serve a new connection: {}", e.toString());
            clients.close(client);
            return;
          }
          if (host.verbosity() > 0) {
            LOG.info("connection {} opened from {}", client.id(), client.address());
          }
        });
  }

  IoRegistration register(EpollIoHandle handle) {
    return eventLoop.register(handle).syncUninterruptibly().getNow();
  }

  /** Has a connection served soon, outside the present call. */
  void wake(Connection connection) {
    if (!connection.isWoken) {
      connection.isWoken = true;
      woken.add(connection);
    }
  }

  void noteReadable(Connection connection) {
    if (!connection.isReadable) {
      connection.isReadable = true;
      readable.add(connection);
    }
  }

  void forget(Connection connection) {
    connections.remove(connection);
    warden.release(connection);
    clients.close(connection.client);
  }

  private void run() {
    try {
      register(new LoopHandle()).submit(EpollIoOps.EPOLLIN);
      patrol();
      while (!stopping) {
        turn();
      }
    } finally {
      release();
    }
  }

  private void turn() {
    if (woken.isEmpty()) {
      waiter.await(warden.hasWaiters() ? RETRY_NANOS : Waiter.UNTIL_AN_EVENT);
    } else {
      eventLoop.runNow();
    }
    batch.receive(readable);
    readable.clear();
    for (int i = 0; i < woken.size(); i++) {
      woken.get(i).work();
    }
    loop.submit();
    loop.poll();
    reply();
    warden.feed();
    loop.submit();
    bench.forgetTime();
  }

  private void reply() {
    for (int i = 0; i < woken.size(); i++) {
      woken.get(i).isWoken = false;
      served.add(woken.get(i));
    }
    woken.clear();
    served.forEach(Connection::work);
    batch.send(served);
    served.forEach(Connection::settle);
    served.clear();
  }

  private void patrol() {
    long nowNanos = loop.nanoTime();
    patrolledNanos = nowNanos;
    loop.schedule(nowNanos + Warden.PATROL_NANOS, this::patrol);
    warden.patrol(connections, nowNanos);
  }

  private void release() {
    List.copyOf(connections).forEach(Connection::close);
    eventLoop.shutdownGracefully(0, 0, TimeUnit.SECONDS).isDone();
    while (!eventLoop.isTerminated()) {
      eventLoop.runNow();
    }
    bench.close();
    loop.close();
    window.close();
    iovecs.close();
    batch.close();
    tlsScratch.close();
  }

  /** Ends the wait for sockets when the I/O loop has work, which the turn then polls for. */
  private final class LoopHandle implements EpollIoHandle {
    private final FileDescriptor fd = new FileDescriptor(loop.fd());

    @Override
    public FileDescriptor fd() {
      return fd;
    }

    @Override
    public void handle(IoRegistration registration, IoEvent event) {}

    @Override
    public void close() {}
  }
}
