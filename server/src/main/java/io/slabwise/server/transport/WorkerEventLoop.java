package io.slabwise.server.transport;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.netty.util.concurrent.FastThreadLocalThread;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.TlsStream.TlsBuffers;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One worker thread, which waits for its sockets and its flash reads together. A turn reads the
 * sockets that are ready, starts their requests, submits all the flash reads that those caused at
 * once, and then sends every reply that is due.
 */
public final class WorkerEventLoop implements ClientConnection.ConnectionScheduler {
  private static final Logger LOG = LoggerFactory.getLogger(WorkerEventLoop.class);

  /** Memory that another worker frees wakes nobody here, so waiters are tried this often. */
  private static final long MEMORY_RETRY_NANOS = 1_000_000;

  private static final long NO_TIMEOUT = 0;
  private static final long POLL_NANOS = 100_000;
  private static final int MAX_POLL_CREDIT = 8;
  private static final int SLEEPS_BETWEEN_POLL_TRIALS = 64;
  private static final long STUCK_NANOS = 5_000_000_000L;

  private final NativeLoop io;
  private final LifetimeClock clock;
  private final ParseBuffer input;
  private final ChunkCache chunks;
  private final ClientProtocol protocol;
  private final ClientRegistry clients;
  private final SocketIo sockets;
  private final MemoryWaitQueue memoryWaiters;
  private final ConnectionTimeouts timeouts;
  private final TurnShares shares = new TurnShares();
  private final TlsBuffers tlsBuffers = new TlsBuffers();
  private final Thread thread = new FastThreadLocalThread(this::run);
  private final ManualIoEventLoop epoll =
      new ManualIoEventLoop(thread, EpollIoHandler.newFactory());
  private final Set<ClientConnection> connections = new LinkedHashSet<>();
  private final List<ClientConnection> toRead = new ArrayList<>();
  private final List<ClientConnection> toServe = new ArrayList<>();
  private final List<ClientConnection> serving = new ArrayList<>();
  private volatile long checkedNanos = System.nanoTime();

  /** Polling goes on while this is positive; below that it counts down to the next trial. */
  private int pollCredit;

  /** 0 until this turn has read the clock. */
  private long nowSeconds;

  private boolean hasMemoryWaiters;
  private boolean stopping;

  @SuppressWarnings("NullAway.Init")
  private HealthMonitor health;

  /** It closes the I/O loop, the parse buffer and the protocol when it stops. */
  public WorkerEventLoop(
      NativeLoop io,
      LifetimeClock clock,
      ParseBuffer input,
      ChunkCache chunks,
      ClientProtocol protocol,
      ClientRegistry clients,
      MemoryWaitQueue memoryWaiters,
      ConnectionTimeouts timeouts,
      WorkerStats stats) {
    this.io = io;
    this.clock = clock;
    this.input = input;
    this.chunks = chunks;
    this.protocol = protocol;
    this.clients = clients;
    this.memoryWaiters = memoryWaiters;
    this.timeouts = timeouts;
    this.sockets = new SocketIo(input, stats);
  }

  /** If its thread throws, the monitor hears of that before anything is closed. */
  public void start(String threadName, HealthMonitor monitor) {
    health = monitor;
    thread.setName(threadName);
    thread.start();
  }

  /** How it reaches the devices. */
  public String ioPath() {
    return io.description();
  }

  public boolean isStuck() {
    return System.nanoTime() - checkedNanos > STUCK_NANOS;
  }

  /** Closes its connections, and waits for the thread to end. */
  public void stop() {
    if (thread.isAlive()) {
      io.execute(() -> stopping = true);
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

  @Override
  public void serveSoon(ClientConnection connection) {
    if (!connection.waits.isListedToServe) {
      connection.waits.isListedToServe = true;
      toServe.add(connection);
    }
  }

  @Override
  public void readSoon(ClientConnection connection) {
    if (!connection.waits.isListedToRead) {
      connection.waits.isListedToRead = true;
      toRead.add(connection);
    }
  }

  @Override
  public void waitForMemory(ClientConnection connection) {
    memoryWaiters.add(connection);
    hasMemoryWaiters = true;
  }

  @Override
  public void setDeparted(ClientConnection connection, boolean departed) {
    clients.setDeparted(connection.client, departed);
  }

  @Override
  public void forget(ClientConnection connection, String why) {
    connections.remove(connection);
    memoryWaiters.remove(connection);
    clients.close(connection.client, why);
  }

  @Override
  public LifetimeClock clock() {
    return clock;
  }

  @Override
  public long nowSeconds() {
    if (nowSeconds == 0) {
      nowSeconds = clock.millis() / 1000;
    }
    return nowSeconds;
  }

  /** Takes on a new client. Safe from any thread. */
  void adopt(ClientSocket client) {
    io.execute(() -> open(client));
  }

  /** Calls the handle whenever its descriptor is readable. Safe from any thread. */
  void watch(EpollIoHandle handle) {
    io.execute(() -> register(handle).submit(EpollIoOps.EPOLLIN));
  }

  /** For a handle, since epoll only logs what one throws, and then calls it again. */
  void fail(Throwable thrown) {
    health.fail(thrown);
    stopping = true;
  }

  void runAfter(long delayNanos, Runnable task) {
    io.schedule(io.nanoTime() + delayNanos, task);
  }

  private void open(ClientSocket client) {
    try {
      SocketStream stream = sockets.streamOf(client);
      if (client.tls != null) {
        stream = new TlsStream(stream, client.tls.get(), tlsBuffers, chunks);
      }
      var connection = new ClientConnection(client, stream, this, shares, input, chunks, protocol);
      connection.begin(register(connection));
      connections.add(connection);
    } catch (RuntimeException e) {
      LOG.warn("cannot serve a new connection: {}", e.toString());
      clients.close(client, "it could not be served");
    }
  }

  private IoRegistration register(EpollIoHandle handle) {
    return epoll.register(handle).syncUninterruptibly().getNow();
  }

  private void run() {
    try {
      register(new IoLoopEpollHandle(new FileDescriptor(io.fd()))).submit(EpollIoOps.EPOLLIN);
      checkTimeouts();
      while (!stopping) {
        turn();
      }
    } catch (RuntimeException | Error e) {
      fail(e);
    } finally {
      release();
    }
  }

  private void turn() {
    if (toServe.isEmpty()) {
      awaitEvents();
    } else {
      epoll.runNow();
    }
    shares.beginTurn(toRead.size() + toServe.size());
    sockets.receive(toRead);
    toRead.clear();
    for (int i = 0; i < toServe.size(); i++) {
      toServe.get(i).work();
    }
    io.submit();
    io.poll();
    reply();
    if (hasMemoryWaiters) {
      memoryWaiters.serveInTurn();
      hasMemoryWaiters = !memoryWaiters.isEmpty();
    }
    shares.endTurn();
    io.submit();
    nowSeconds = 0;
  }

  /**
   * Going to sleep and being woken takes longer than serving a request, so it first polls for a
   * moment, as long as that pays at least one time in three. A quiet server sleeps.
   */
  private void awaitEvents() {
    if (pollCredit <= -SLEEPS_BETWEEN_POLL_TRIALS) {
      pollCredit = 1;
    }
    if (pollCredit > 0 && pollBriefly()) {
      pollCredit = Math.min(MAX_POLL_CREDIT, pollCredit + 2);
    } else {
      pollCredit--;
      epoll.run(hasMemoryWaiters ? MEMORY_RETRY_NANOS : NO_TIMEOUT);
    }
  }

  private boolean pollBriefly() {
    if (epoll.runNow() > 0) {
      return true;
    }
    for (long startNanos = System.nanoTime(); System.nanoTime() - startNanos < POLL_NANOS; ) {
      if (epoll.runNow() > 0) {
        return true;
      }
    }
    return false;
  }

  private void reply() {
    for (int i = 0; i < toServe.size(); i++) {
      toServe.get(i).waits.isListedToServe = false;
      serving.add(toServe.get(i));
    }
    toServe.clear();
    serving.forEach(ClientConnection::work);
    sockets.send(serving);
    serving.forEach(ClientConnection::settle);
    serving.clear();
  }

  private void checkTimeouts() {
    long nowNanos = io.nanoTime();
    checkedNanos = nowNanos;
    runAfter(ConnectionTimeouts.CHECK_NANOS, this::checkTimeouts);
    long shortageNanos = memoryWaiters.noteShortage(nowNanos);
    timeouts.check(List.copyOf(connections), shortageNanos, clients.hasManyDeparted(), nowNanos);
    memoryWaiters.review();
  }

  private void release() {
    List.copyOf(connections).forEach(ClientConnection::close);
    epoll.shutdownGracefully(0, 0, TimeUnit.SECONDS).isDone();
    while (!epoll.isTerminated()) {
      epoll.runNow();
    }
    protocol.close();
    io.close();
    input.memory.close();
    sockets.close();
    tlsBuffers.close();
  }

  /** Ends the wait for sockets when the I/O loop has work, which the turn then polls for. */
  private record IoLoopEpollHandle(FileDescriptor fd) implements EpollIoHandle {
    @Override
    public void handle(IoRegistration registration, IoEvent event) {}

    @Override
    public void close() {}
  }
}
