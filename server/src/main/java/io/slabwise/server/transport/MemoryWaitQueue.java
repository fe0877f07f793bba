package io.slabwise.server.transport;

import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.BufferBudget;
import io.slabwise.server.transport.buffer.BufferPool;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;

/**
 * One worker's connections that wait, unread, for buffer memory, and the order they get it in.
 *
 * <p>Nobody can tell a client that will stall from one that will not, so the order hedges. Three
 * lines take turns: those that need room for a reply, for a request, and for a request before they
 * have had any reply. Each line serves its oldest and its newest by turns, so that neither a steady
 * overload nor a past flood shuts anyone out. The workers take turns too.
 */
public final class MemoryWaitQueue {
  /** What the queues of all workers share. */
  public static final class SharedWaitState {
    /** The queues that are not empty. The first gets the next memory that is free. */
    private final Queue<MemoryWaitQueue> turns = new ConcurrentLinkedQueue<>();

    /** The memory that the waiting connections held at each queue's last review. */
    private final AtomicLong heldBytes = new AtomicLong();

    private volatile long shortageNanos = System.nanoTime() - 2 * ConnectionTimeouts.CHECK_NANOS;
  }

  /** The waiting connections of one kind. */
  static final class WaitLine {
    final TreeMap<Long, ClientConnection> byTicket = new TreeMap<>();
    long lastTurn;
    boolean servesNewest;
  }

  private final WaitLine replies = new WaitLine();
  private final WaitLine requests = new WaitLine();
  private final WaitLine firstRequests = new WaitLine();
  private final List<WaitLine> lines = List.of(replies, requests, firstRequests);
  private final SharedWaitState shared;
  private final BufferBudget budget;
  private final WorkerStats stats;
  private long tickets;
  private long turns;
  private int size;

  /** Its share of {@link SharedWaitState#heldBytes}. */
  private long heldBytes;

  public MemoryWaitQueue(SharedWaitState shared, BufferBudget budget, WorkerStats stats) {
    this.shared = shared;
    this.budget = budget;
    this.stats = stats;
  }

  boolean isEmpty() {
    return size == 0;
  }

  /** Does nothing if the connection is waiting already. */
  void add(ClientConnection connection) {
    ConnectionWaits waits = connection.waits;
    if (waits.line != null) {
      return;
    }
    // Waiting again for the same request does not make a connection the newest.
    if (waits.ticket == 0) {
      waits.ticket = ++tickets;
    }
    WaitLine forRequest = waits.wasEverAnswered ? requests : firstRequests;
    waits.line = connection.wantsMemoryForReply() ? replies : forRequest;
    waits.line.byTicket.put(waits.ticket, connection);
    waits.ticketInLine = waits.ticket;
    waits.checksWithoutMemory = 0;
    if (size++ == 0) {
      shared.turns.add(this);
    }
  }

  /** Does nothing if the connection is not waiting. */
  void remove(ClientConnection connection) {
    ConnectionWaits waits = connection.waits;
    if (waits.line != null) {
      waits.line.byTicket.remove(waits.ticketInLine);
      waits.line = null;
      if (--size == 0) {
        shared.turns.remove(this);
      }
    }
  }

  /** Lets waiting connections go on, while there is memory and it is this worker's turn. */
  void serveInTurn() {
    for (int left = size; left > 0 && shared.turns.peek() == this; left--) {
      WaitLine line =
          lines.stream()
              .filter(candidate -> !candidate.byTicket.isEmpty())
              .min(Comparator.comparingLong(candidate -> candidate.lastTurn))
              .orElseThrow();
      ClientConnection connection =
          (line.servesNewest ? line.byTicket.lastEntry() : line.byTicket.firstEntry()).getValue();
      if (connection.wantedBytes() > budget.allowedBytes()) {
        return;
      }
      line.servesNewest = !line.servesNewest;
      line.lastTurn = ++turns;
      shared.turns.add(shared.turns.remove());
      retry(connection);
    }
  }

  /** Returns when any worker's queue was last found not to be empty. */
  long noteShortage(long nowNanos) {
    if (!isEmpty()) {
      shared.shortageNanos = nowNanos;
    }
    return shared.shortageNanos;
  }

  /** Runs several times a second. */
  void review() {
    closeExcess();
    // Small needs do not queue behind large ones, and those that need nothing any more leave.
    int limitBytes = BufferPool.SMALL_BYTES <= budget.allowedBytes() ? BufferPool.SMALL_BYTES : 0;
    for (ClientConnection connection : copyOfAll()) {
      if (connection.wantedBytes() <= limitBytes) {
        retry(connection);
      }
    }
  }

  /**
   * A waiter holds the start of its request, so thousands could hold all the memory that they are
   * waiting for. Beyond a limit, a worker over its share closes the oldest of its longest line.
   */
  private void closeExcess() {
    long bytes = copyOfAll().stream().mapToLong(ClientConnection::heldBytes).sum();
    long othersBytes = shared.heldBytes.get() - heldBytes;
    long limitBytes =
        Math.max(
            BufferPool.MAX_WAITERS_BYTES - othersBytes,
            BufferPool.MAX_WAITERS_BYTES / Math.max(1, shared.turns.size()));
    while (bytes > limitBytes) {
      WaitLine longest =
          Collections.max(lines, Comparator.comparingInt(line -> line.byTicket.size()));
      ClientConnection connection = longest.byTicket.firstEntry().getValue();
      bytes -= connection.heldBytes();
      stats.count(ServerCounter.MEMORY_KICKS);
      connection.close("too many were waiting for buffer memory");
    }
    shared.heldBytes.addAndGet(bytes - heldBytes);
    heldBytes = bytes;
  }

  private List<ClientConnection> copyOfAll() {
    return lines.stream().flatMap(line -> line.byTicket.values().stream()).toList();
  }

  private void retry(ClientConnection connection) {
    remove(connection);
    connection.receive();
  }
}
