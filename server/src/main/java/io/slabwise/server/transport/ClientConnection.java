package io.slabwise.server.transport;

import static io.netty.channel.epoll.EpollIoOps.EPOLLERR;
import static io.netty.channel.epoll.EpollIoOps.EPOLLET;
import static io.netty.channel.epoll.EpollIoOps.EPOLLIN;
import static io.netty.channel.epoll.EpollIoOps.EPOLLOUT;
import static io.netty.channel.epoll.EpollIoOps.EPOLLRDHUP;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoEvent;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.server.transport.ClientProtocol.RequestHandlers;
import io.slabwise.server.transport.ClientProtocol.RequestParser;
import io.slabwise.server.transport.ClientProtocol.RequestQueue;
import io.slabwise.server.transport.buffer.BufferBudget;
import io.slabwise.server.transport.buffer.BufferPool;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.io.IOException;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Moves one client's bytes from its socket to its parser, and from its output to its socket, no
 * faster than the far side takes them. In a turn of its loop it may {@link #receive} once, {@link
 * #work}, {@link #send} once, and then {@link #settle}.
 *
 * <p>Bytes are read into the worker's {@link ParseBuffer} and parsed there. Only those that cannot
 * be used yet are kept, as the backlog.
 */
public final class ClientConnection implements EpollIoHandle {
  /** What a connection asks of its event loop. */
  interface ConnectionScheduler {
    void serveSoon(ClientConnection connection);

    void readSoon(ClientConnection connection);

    void waitForMemory(ClientConnection connection);

    /** Says whether the client has hung up, and only the server keeps the connection open. */
    void setDeparted(ClientConnection connection, boolean departed);

    void forget(ClientConnection connection, String why);

    LifetimeClock clock();

    long nowSeconds();
  }

  private static final Logger LOG = LoggerFactory.getLogger(ClientConnection.class);

  /** How much of the backlog is copied back to the parse buffer at a time. */
  private static final int REPLAY_BYTES = 16 << 10;

  /** A client may send all of a long request before it reads, so this much is taken in early. */
  private static final int MAX_READ_AHEAD_BYTES = 4 << 20;

  final ClientSocket client;
  final ConnectionWaits waits = new ConnectionWaits();

  private final SocketStream stream;
  private final ConnectionScheduler loop;
  private final TurnShares shares;
  private final ParseBuffer input;
  private final BufferBudget budget;
  private final ByteQueue backlog;
  private final ByteQueue output;
  private final RequestQueue requests;
  private final IntFunction<RequestParser> parserForFirstByte;
  private @Nullable RequestParser parser;
  private @Nullable IoRegistration registration;
  private int watchedEvents;

  /** How many bytes the next request has at least. */
  private int neededBytes = 1;

  /** The buffer memory that the last {@link #receive} needed and was refused, or 0. */
  private int refusedBytes;

  /** The work that it has caused in this turn, in the units of {@link TurnShares}. */
  private int spentUnits;

  /** The client will send no more, though some of what it sent may be unread. */
  private boolean hungUp;

  private long bytesToSkip;
  private boolean parsingEnded;
  private boolean inputEnded;
  private boolean socketIsFull;
  private boolean leftUnread;
  private boolean hasSent;
  private boolean closed;

  ClientConnection(
      ClientSocket client,
      SocketStream stream,
      ConnectionScheduler loop,
      TurnShares shares,
      ParseBuffer input,
      ChunkCache chunks,
      ClientProtocol protocol) {
    this.client = client;
    this.stream = stream;
    this.loop = loop;
    this.shares = shares;
    this.input = input;
    this.budget = chunks.budget();
    this.backlog = new ByteQueue(chunks);
    this.output = new ByteQueue(chunks);
    RequestHandlers handlers = protocol.open(this);
    this.requests = handlers.queue();
    this.parserForFirstByte = handlers.parserForFirstByte();
  }

  public int id() {
    return client.id();
  }

  /** The replies that have not been sent. */
  public ByteQueue output() {
    return output;
  }

  public LifetimeClock clock() {
    return loop.clock();
  }

  /** The time of that clock, as of this turn of the loop. */
  public long nowSeconds() {
    return loop.nowSeconds();
  }

  /** Has {@link RequestQueue#advance} called soon, but not from within this call. */
  public void wake() {
    loop.serveSoon(this);
  }

  /** Notes that a request has got further, and what that cost beyond one unit for parsing it. */
  public void spendWork(int units) {
    spentUnits += units;
    waits.checksDeparted = 0;
  }

  /** If so it should start no request, and gets another {@link RequestQueue#advance} next turn. */
  public boolean hasOverspent() {
    return spentUnits > shares.unitsPerConnection();
  }

  /** Whether it may do something slow now. If not, it is woken when it may. */
  public boolean takeSlowStep() {
    waits.checksDeparted = 0;
    return shares.takeSlowStep(this);
  }

  /** For a parser to return when the request at {@code start} needs at least so many bytes. */
  public int awaitBytes(int start, int bytes) {
    neededBytes = bytes;
    return start;
  }

  /** Drops the bytes that follow those that the parser has used. */
  public void skipBytes(long bytes) {
    bytesToSkip = bytes;
  }

  /** Parses nothing more, and closes once the replies have been sent. */
  public void closeAfterReplies() {
    parsingEnded = true;
  }

  @Override
  public FileDescriptor fd() {
    return client.socket;
  }

  @Override
  public void handle(IoRegistration registration, IoEvent event) {
    int events = ((EpollIoEvent) event).ops().value();
    hungUp |= (events & EPOLLRDHUP.value()) != 0;
    // Errors and hang-ups are left for the read or the write to find.
    socketIsFull &= events == EPOLLIN.value();
    if (events == EPOLLOUT.value()) {
      wake();
    } else {
      loop.readSoon(this);
    }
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
    parsingEnded = true;
    backlog.clear();
    requests.abandon();
    stream.close();
    if (registration != null) {
      registration.cancel();
    }
    loop.forget(this, why);
  }

  void begin(IoRegistration registration) {
    this.registration = registration;
    watch(true);
  }

  /** Reads once and parses, if it wants more requests and has the memory. */
  void receive() {
    work();
    try {
      leftUnread = !closed && !read();
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
    wake();
  }

  /** Whether it can use whatever a read brings, so that a batch may read for it. */
  boolean takesAnyBytes() {
    return backlog.isEmpty() && wantsBytes() && budget.isRoomy();
  }

  /** A batch has read into the parse buffer for it. */
  void received(int start, int bytes) {
    try {
      if (bytes > 0) {
        parseAndKeepRest(start, start + bytes);
      }
    } catch (RuntimeException e) {
      fail(e);
    }
    wake();
  }

  /** Advances its requests, and parses as much of the backlog as there is room for. */
  void work() {
    try {
      requests.advance();
      while (backlogHasRequest() && mayParse()) {
        int bytes = backlog.copyTo(input.bytes, Math.max(neededBytes, REPLAY_BYTES));
        backlog.skip(parse(0, bytes));
      }
    } catch (RuntimeException e) {
      fail(e);
    }
  }

  /** Whether to send now. If so, {@link #send} or {@link #sent} must follow. */
  boolean takeSendIsDue() {
    boolean due = requests.takeSendIsDue() && !output.isEmpty();
    return !closed && !socketIsFull && (due || stream.hasUnsent());
  }

  void send() {
    try {
      sent(stream.write(output));
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
  }

  void sent(boolean everything) {
    hasSent = true;
    socketIsFull = !everything;
    if (everything) {
      waits.sentAllSinceCheck = true;
      waits.wasEverAnswered = true;
      waits.ticket = 0;
    }
  }

  /** Ends its turn, by arranging for whatever it waits for. */
  void settle() {
    if (closed) {
      return;
    }
    boolean noMoreRequests = parsingEnded || (inputEnded && !backlogHasRequest());
    if (noMoreRequests && requests.isEmpty() && output.isEmpty() && !stream.hasUnsent()) {
      close("the client is done, or does not speak the protocol");
      return;
    }
    if ((hasSent || !hasWorkLeft()) && (backlogHasRequest() || requests.hasWaiting())) {
      // It goes on in the next turn, so that one busy client cannot keep the worker to itself.
      wake();
    }
    spentUnits = 0;
    waits.wasGivenSlowStep = false;
    if (hungUp) {
      loop.setDeparted(this, !socketIsFull);
    }
    if (wantedBytes() > 0) {
      loop.waitForMemory(this);
    }
    // Input stays watched until an event goes unused, which saves two system calls a batch.
    boolean watching = (watchedEvents & EPOLLIN.value()) != 0;
    watch((watching && !leftUnread) || (wantsBytes() && refusedBytes == 0));
    hasSent = false;
    leftUnread = false;
  }

  /** The buffer memory that it needs before it can go on, or 0. */
  int wantedBytes() {
    return closed ? 0 : Math.max(requests.wantedBytes(), refusedBytes);
  }

  boolean wantsMemoryForReply() {
    return requests.wantedBytes() > 0;
  }

  /** The buffer memory that it holds, apart from the values of requests in flight. */
  int heldBytes() {
    return inputBytes() + output.heldBytes();
  }

  boolean hasRequestsInFlight() {
    return !requests.isEmpty();
  }

  boolean mayAbandonRequests() {
    return requests.mayAbandon();
  }

  /** Whether it holds buffers until the client reads, or sends the rest of a request. */
  boolean waitsForClient() {
    return socketIsFull
        || (waits.line == null && wantsBytes() && requests.isEmpty() && inputBytes() > 0);
  }

  private boolean backlogHasRequest() {
    return backlog.bytes() >= neededBytes && !parsingEnded;
  }

  private boolean hasWorkLeft() {
    return spentUnits < shares.unitsPerConnection();
  }

  private boolean mayParse() {
    return hasWorkLeft() && requests.acceptsMore();
  }

  private boolean wantsBytes() {
    if (parsingEnded || inputEnded || !hasWorkLeft()) {
      return false;
    }
    if (!backlogHasRequest() && requests.acceptsMore()) {
      return true;
    }
    return parser != null
        && parser.isInsideRequest()
        && backlog.bytes() < MAX_READ_AHEAD_BYTES
        && budget.isRoomy();
  }

  /** Returns whether it did read. */
  private boolean read() throws IOException {
    refusedBytes = 0;
    if (!wantsBytes()) {
      return false;
    }
    int missingBytes = neededBytes - backlog.bytes();
    // Room for a whole value is taken at once, or many halves could wait for each other for ever.
    if (missingBytes > backlog.roomBytes() && missingBytes > budget.allowedBytes()) {
      refusedBytes = missingBytes;
      return false;
    }
    int at = missingBytes > 0 ? backlog.bytes() : 0;
    int aheadBytes = budget.isRoomy() ? ParseBuffer.MAX_READ_BYTES : BufferPool.SMALL_BYTES;
    int readBytes = stream.read(input.memory, at, Math.max(missingBytes, aheadBytes));
    if (readBytes < 0) {
      inputEnded = true;
    } else if (missingBytes > 0 && readBytes >= missingBytes) {
      backlog.copyTo(input.bytes, at);
      backlog.clear();
      parseAndKeepRest(0, at + readBytes);
    } else if (readBytes > 0) {
      backlog.reserve(missingBytes);
      backlog.append(input.bytes, at, readBytes);
    }
    return true;
  }

  /** The backlog must be empty. */
  private void parseAndKeepRest(int start, int end) {
    refusedBytes = 0;
    int parsedUntil = parse(start, end);
    backlog.append(input.bytes, parsedUntil, end - parsedUntil);
    // If room for the rest were asked for later, it might wait while holding all these bytes.
    int missingBytes = neededBytes - backlog.bytes();
    if (!backlog.isEmpty() && missingBytes <= budget.allowedBytes()) {
      backlog.reserve(missingBytes);
    }
  }

  private int parse(int start, int end) {
    if (parser == null) {
      parser = parserForFirstByte.apply(input.bytes.get(start));
    }
    neededBytes = 1;
    int at = start;
    while (end - at >= neededBytes && !parsingEnded && mayParse()) {
      spendWork(1);
      if (bytesToSkip > 0) {
        int step = (int) Math.min(bytesToSkip, end - at);
        bytesToSkip -= step;
        at += step;
      } else {
        at = parser.parse(at, end);
      }
    }
    requests.endBatch();
    return at;
  }

  private void fail(Exception cause) {
    if (cause instanceof IOException) {
      close(String.valueOf(cause.getMessage()));
    } else {
      LOG.error("connection {} is closed because of a bug", id(), cause);
      close("internal error");
    }
  }

  private int inputBytes() {
    return backlog.heldBytes() + stream.heldBytes();
  }

  private void watch(boolean reads) {
    int wanted = (reads ? EPOLLIN.value() : 0) | (socketIsFull ? EPOLLOUT.value() : 0);
    if (wanted == 0) {
      // Epoll reports a hang-up whatever is asked for; edge-triggered, it does so only once.
      wanted = EPOLLERR.value() | EPOLLET.value();
    }
    // A connection that is not being read would otherwise never learn that its client has gone.
    wanted |= hungUp ? 0 : EPOLLRDHUP.value();
    if (wanted != watchedEvents && registration != null) {
      watchedEvents = wanted;
      registration.submit(EpollIoOps.valueOf(wanted));
    }
  }
}
