package io.slabwise.server.net;

import static io.netty.channel.epoll.EpollIoOps.EPOLLERR;
import static io.netty.channel.epoll.EpollIoOps.EPOLLET;
import static io.netty.channel.epoll.EpollIoOps.EPOLLIN;
import static io.netty.channel.epoll.EpollIoOps.EPOLLOUT;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoEvent;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.command.Pipeline;
import io.slabwise.server.protocol.Intake;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One client on its worker: at most one read and one write each time that it is served. */
final class Connection implements EpollIoHandle {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

  /** A client that keeps buffers waiting is stalled unless it moves this much between looks. */
  private static final int PROGRESS_BYTES = 64 << 10;

  final Client client;

  /** The worker's mark: it is queued to be served. */
  boolean isWoken;

  /** Set while it waits for buffer memory. */
  WaitingRoom.@Nullable Place place;

  /** The number that its present request drew when it first had to wait, or 0. */
  long ticket;

  boolean wasAnswered;

  private final Worker worker;
  private final PlainWire socket;
  private final Wire wire;
  private final Pipeline pipeline;
  private final ByteQueue output;
  private final Intake intake;
  private @Nullable IoRegistration registration;
  private int interest;
  private boolean socketIsFull;
  private boolean closed;
  private boolean progressed = true;
  private long stalledLooks;
  private long movedBytesAtProgress;
  private long movedBytesAtLook;

  Connection(Worker worker, Client client) {
    this.worker = worker;
    this.client = client;
    this.socket = new PlainWire(client.socket, worker.iovecs, worker.bench.stats);
    this.wire =
        client.tls == null
            ? socket
            : new TlsWire(socket, client.tls.get(), worker.tlsScratch, worker.bench.chunks);
    this.pipeline = new Pipeline(worker.bench, () -> worker.wake(this));
    this.output = pipeline.output();
    this.intake = new Intake(client.id(), worker.host, worker.bench, worker.window, pipeline);
  }

  void begin(IoRegistration registration) {
    this.registration = registration;
    watch(true);
  }

  @Override
  public FileDescriptor fd() {
    return client.socket;
  }

  @Override
  public void handle(IoRegistration registration, IoEvent event) {
    int events = ((EpollIoEvent) event).ops().value();
    // Errors and hang-ups are left for the read or the write to find.
    socketIsFull &= events == EPOLLIN.value();
    serve(events != EPOLLOUT.value());
  }

  /** Starts its commands, and sends nothing yet. */
  void start() {
    try {
      pipeline.advance();
    } catch (RuntimeException e) {
      closeForBug(e);
    }
  }

  /** Does whatever can be done now. */
  void serve(boolean mayBeReadable) {
    try {
      pipeline.advance();
      if (!closed) {
        converse(mayBeReadable);
      }
    } catch (IOException e) {
      close(String.valueOf(e.getMessage()));
    } catch (RuntimeException e) {
      closeForBug(e);
    }
  }

  /** What it needs from the pool before it can go on, or 0. */
  int wantedBytes() {
    return closed ? 0 : Math.max(pipeline.wantedBytes(), intake.wantedBytes());
  }

  /** What it has from the pool, but for the values of commands in flight. */
  int heldBytes() {
    return inputBytes() + output.heldBytes();
  }

  boolean waitsToFetch() {
    return pipeline.wantedBytes() > 0;
  }

  /** Brings its times up to date. The worker looks several times a second, so serving need not. */
  void look(long nowNanos) {
    long movedBytes = socket.movedBytes();
    if (movedBytes != movedBytesAtLook || !pipeline.isEmpty()) {
      movedBytesAtLook = movedBytes;
      client.activeNanos = nowNanos;
    }
    boolean waitsForClient =
        socketIsFull
            || (place == null && intake.wantsBytes() && pipeline.isEmpty() && inputBytes() > 0);
    if (progressed || !waitsForClient || movedBytes - movedBytesAtProgress >= PROGRESS_BYTES) {
      progressed = false;
      stalledLooks = 0;
      movedBytesAtProgress = movedBytes;
    } else {
      stalledLooks++;
    }
  }

  /**
   * How long it has kept buffers waiting on its client, in a unit that a pause of ours cannot
   * swell.
   */
  long stalledLooks() {
    return stalledLooks;
  }

  @Override
  public void close() {
    close("the server is stopping");
  }

  void close(String why) {
    if (closed) {
      return;
    }
    closed = true;
    if (worker.host.verbosity() > 0) {
      LOG.info("connection {} closed: {}", client.id(), why);
    }
    intake.close();
    pipeline.abandon();
    wire.close();
    if (registration != null) {
      registration.cancel();
    }
    worker.forget(this);
  }

  private void closeForBug(RuntimeException bug) {
    LOG.error("connection {} is closed because of a bug", client.id(), bug);
    close("internal error");
  }

  private void converse(boolean mayBeReadable) throws IOException {
    intake.resume();
    boolean leftUnread = mayBeReadable && !intake.receive(wire);
    if (mayBeReadable && !leftUnread) {
      // Replies leave together at the end of the turn, so a client of several is woken only once.
      worker.wake(this);
      return;
    }
    boolean sent = send();
    if (intake.hasEnded() && pipeline.isEmpty() && output.isEmpty() && !wire.hasUnsent()) {
      close("the client is done, or does not speak the protocol");
      return;
    }
    if (sent && (intake.hasRequest() || pipeline.hasWaiting())) {
      // In the next turn, so that one busy client cannot keep the worker to itself.
      worker.wake(this);
    }
    if (wantedBytes() > 0) {
      worker.warden.hold(this);
    }
    // Input is only unwatched once it proves a nuisance, which saves two system calls a batch.
    boolean watching = (interest & EPOLLIN.value()) != 0;
    watch(watching ? !leftUnread : intake.wantsBytes() && intake.wantedBytes() == 0);
  }

  /** Returns whether it wrote. */
  private boolean send() throws IOException {
    boolean due = pipeline.takeSendIsDue() && !output.isEmpty();
    if (socketIsFull || !(due || wire.hasUnsent())) {
      return false;
    }
    socketIsFull = !wire.write(output);
    if (!socketIsFull) {
      progressed = true;
      wasAnswered = true;
      ticket = 0;
    }
    return true;
  }

  private int inputBytes() {
    return intake.heldBytes() + wire.heldBytes();
  }

  private void watch(boolean input) {
    int wanted = (input ? EPOLLIN.value() : 0) | (socketIsFull ? EPOLLOUT.value() : 0);
    if (wanted == 0) {
      // A hang-up is reported whatever is asked for; this way only once.
      wanted = EPOLLERR.value() | EPOLLET.value();
    }
    if (wanted != interest && registration != null) {
      interest = wanted;
      registration.submit(EpollIoOps.valueOf(wanted));
    }
  }
}
