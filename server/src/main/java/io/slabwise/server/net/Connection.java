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

/**
 * One client on its worker. In a turn it may {@link #receive} once, {@link #work}, {@link #send}
 * once, and then {@link #settle}.
 */
final class Connection implements EpollIoHandle {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

  /** A read in a batch has room for the last one's bytes, and this many more. */
  private static final int BATCH_SLACK_BYTES = 2 << 10;

  private static final int MAX_BATCH_READ_BYTES = 32 << 10;

  final Client client;
  final ByteQueue output;
  final Stall stall = new Stall();

  /** The worker's marks: it is queued to be served, or to be read. */
  boolean isWoken;

  boolean isReadable;

  /** Set while it waits for buffer memory. */
  WaitingRoom.@Nullable Place place;

  /** The number that its present request drew when it first had to wait, or 0. */
  long ticket;

  boolean wasAnswered;

  private final Worker worker;
  private final PlainWire socket;
  private final Wire wire;
  private final Pipeline pipeline;

  private final Intake intake;
  private @Nullable IoRegistration registration;
  private int interest;
  private boolean socketIsFull;
  private boolean leftUnread;
  private boolean hasSent;
  private boolean closed;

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
    if (events == EPOLLOUT.value()) {
      worker.wake(this);
    } else {
      worker.noteReadable(this);
    }
  }

  /** Reads and parses, if it wants more requests and has the memory. */
  void receive() {
    work();
    try {
      leftUnread = !closed && !intake.receive(wire);
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
    worker.wake(this);
  }

  /** How much a {@link SocketBatch} may read for it, or 0 if it must read by itself. */
  int batchReadBytes() {
    int bytes = socket.lastReadBytes() + BATCH_SLACK_BYTES;
    // After a read that brought nothing, one of its own finds out why.
    boolean suits = socket.lastReadBytes() > 0 && bytes <= MAX_BATCH_READ_BYTES;
    return suits && isPlain() && intake.takesAnything() ? bytes : 0;
  }

  /** A batch has read for it, into the window. */
  void received(int start, int bytesOrError) {
    int bytes = Math.max(0, bytesOrError);
    socket.countRead(bytes);
    try {
      if (bytes > 0) {
        intake.take(start, start + bytes);
      }
    } catch (RuntimeException e) {
      fail(e);
    }
    worker.wake(this);
  }

  /** Starts the commands that can start, and writes the replies that are due to its output. */
  void work() {
    try {
      pipeline.advance();
      intake.resume();
    } catch (RuntimeException e) {
      fail(e);
    }
  }

  boolean isPlain() {
    return client.tls == null;
  }

  /** Whether to send now. If so, {@link #send} or {@link #sent} must follow. */
  boolean takeSendIsDue() {
    boolean due = pipeline.takeSendIsDue() && !output.isEmpty();
    return !closed && !socketIsFull && (due || wire.hasUnsent());
  }

  void send() {
    try {
      endSend(wire.write(output));
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
  }

  /** A batch has sent for it. After an error, a send of its own finds out why. */
  void sent(int bytesOrError) {
    if (bytesOrError < 0) {
      send();
    } else {
      socket.countWritten(bytesOrError);
      output.skip(bytesOrError);
      endSend(output.isEmpty());
    }
  }

  /** Ends its turn, by arranging for whatever it waits for. */
  void settle() {
    if (closed) {
      return;
    }
    if (intake.hasEnded() && pipeline.isEmpty() && output.isEmpty() && !wire.hasUnsent()) {
      close("the client is done, or does not speak the protocol");
      return;
    }
    if (hasSent && (intake.hasRequest() || pipeline.hasWaiting())) {
      // In the next turn, so that one busy client cannot keep the worker to itself.
      worker.wake(this);
    }
    if (wantedBytes() > 0) {
      worker.warden.hold(this);
    }
    // Input is only unwatched once it proves a nuisance, which saves two system calls a batch.
    boolean watching = (interest & EPOLLIN.value()) != 0;
    watch((watching && !leftUnread) || (intake.wantsBytes() && intake.wantedBytes() == 0));
    hasSent = false;
    leftUnread = false;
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
    stall.look(waitsForClient, movedBytes);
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

  private void fail(Exception cause) {
    if (cause instanceof IOException) {
      close(String.valueOf(cause.getMessage()));
    } else {
      LOG.error("connection {} is closed because of a bug", client.id(), cause);
      close("internal error");
    }
  }

  private void endSend(boolean sentAll) {
    hasSent = true;
    socketIsFull = !sentAll;
    if (sentAll) {
      stall.noteProgress();
      wasAnswered = true;
      ticket = 0;
    }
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
