package io.slabwise.server.net;

import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.stats.Counter;
import io.slabwise.server.stats.WorkerStats;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Sees that no client can keep buffer memory from the others. A connection that the pool refuses
 * waits here, unread. One whose client has stalled is left alone while memory is plentiful, and is
 * closed once it is not: soon if another is waiting, later if others are merely slowed.
 */
public final class Warden {
  static final long PATROL_NANOS = 250_000_000;

  /**
   * How many stall timeouts a client may slow others down for, or a request may wait for memory.
   */
  private static final int PATIENCE = 10;

  /** What the wardens of all workers share. */
  public static final class Rules {
    private final BufferPool pool;
    private final long idleTimeoutNanos;
    private final long stallTimeoutNanos;

    /** When a connection of any worker was last seen waiting for memory. */
    private final AtomicLong shortageNanos = new AtomicLong(System.nanoTime() - 2 * PATROL_NANOS);

    /** What the waiting connections held at each warden's last patrol. */
    private final AtomicLong waitersBytes = new AtomicLong();

    /** The wardens that have connections waiting. The first gets the next memory that is free. */
    private final Queue<Warden> turns = new ConcurrentLinkedQueue<>();

    public Rules(BufferPool pool, @Nullable Duration idleTimeout, Duration stallTimeout) {
      this.stallTimeoutNanos = stallTimeout.toNanos();
      this.pool = pool;
      this.idleTimeoutNanos = idleTimeout == null ? Long.MAX_VALUE : idleTimeout.toNanos();
    }

    BufferPool pool() {
      return pool;
    }
  }

  private final Rules rules;
  private final BufferPool pool;
  private final WorkerStats stats;
  private final WaitingRoom room = new WaitingRoom();

  /** The clock of waits and stalls, which a pause of the process must not lengthen. */
  private long patrols;

  /** Its share of {@link Rules#waitersBytes}. */
  private long waitersBytes;

  Warden(Rules rules, WorkerStats stats) {
    this.rules = rules;
    this.pool = rules.pool;
    this.stats = stats;
  }

  boolean hasWaiters() {
    return room.count() > 0;
  }

  /** Has a connection wait until the pool has what it wants. */
  void hold(Connection connection) {
    if (connection.place == null) {
      if (!hasWaiters()) {
        rules.turns.add(this);
      }
      room.add(connection, patrols);
    }
  }

  /** Ends a connection's wait, if it is waiting. */
  void release(Connection connection) {
    if (connection.place != null) {
      room.remove(connection);
      if (!hasWaiters()) {
        rules.turns.remove(this);
      }
    }
  }

  /** Serves waiting connections while there is memory. Workers take turns. */
  void feed() {
    for (int left = room.count(); left > 0 && rules.turns.peek() == this; left--) {
      Connection connection = room.next();
      if (!pool.hasRoomFor(connection.wantedBytes())) {
        return;
      }
      room.passTurn();
      rules.turns.add(rules.turns.remove());
      retry(connection);
    }
  }

  /** Runs several times a second. */
  void patrol(Collection<Connection> connections, long nowNanos) {
    patrols++;
    if (hasWaiters()) {
      rules.shortageNanos.set(nowNanos);
    }
    boolean urgent = nowNanos - rules.shortageNanos.get() < 2 * PATROL_NANOS;
    long patienceNanos = PATIENCE * rules.stallTimeoutNanos;
    for (Connection connection : List.copyOf(connections)) {
      connection.look(nowNanos);
      long stalledNanos = connection.stall.looks() * PATROL_NANOS;
      WaitingRoom.Place place = connection.place;
      long waitedNanos = place == null ? 0 : (patrols - place.sincePatrol()) * PATROL_NANOS;
      if (!pool.isRoomy() && stalledNanos > (urgent ? rules.stallTimeoutNanos : patienceNanos)) {
        kick(connection, Counter.MEMORY_KICKS, "it stalled while buffer memory was short");
      } else if (waitedNanos > patienceNanos) {
        kick(connection, Counter.MEMORY_KICKS, "it waited too long for buffer memory");
      } else if (nowNanos - connection.client.activeNanos > rules.idleTimeoutNanos) {
        kick(connection, Counter.IDLE_KICKS, "it was idle");
      }
    }
    thinOutWaiters();
    serveSmallNeeds();
  }

  /**
   * A waiter holds the start of its request. Thousands of them could hold all the memory that they
   * are waiting for, so beyond a limit the workers that have more than their share close some.
   */
  private void thinOutWaiters() {
    long bytes = room.all().stream().mapToLong(Connection::heldBytes).sum();
    long othersBytes = rules.waitersBytes.get() - waitersBytes;
    long limitBytes =
        Math.max(
            BufferPool.MAX_WAITERS_BYTES - othersBytes,
            BufferPool.MAX_WAITERS_BYTES / Math.max(1, rules.turns.size()));
    while (bytes > limitBytes) {
      Connection connection = room.firstToGo();
      bytes -= connection.heldBytes();
      kick(connection, Counter.MEMORY_KICKS, "too many were waiting for buffer memory");
    }
    rules.waitersBytes.addAndGet(bytes - waitersBytes);
    waitersBytes = bytes;
  }

  /** These need not queue behind large ones. It also drops those that no longer need anything. */
  private void serveSmallNeeds() {
    int limitBytes = pool.hasRoomFor(BufferPool.SMALL_BYTES) ? BufferPool.SMALL_BYTES : 0;
    for (Connection connection : room.all()) {
      if (connection.wantedBytes() <= limitBytes) {
        retry(connection);
      }
    }
  }

  private void retry(Connection connection) {
    release(connection);
    connection.receive();
  }

  private void kick(Connection connection, Counter counter, String why) {
    stats.count(counter);
    connection.close(why);
  }
}
