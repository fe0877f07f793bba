package io.slabwise.server.transport;

import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.BufferBudget;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Closes a worker's connections that are idle, that wait too long for buffer memory, or whose
 * client has stalled. A stalled one is left alone while memory is plentiful, and is closed once it
 * is not: soon if another connection is waiting, later if others are merely slowed. One whose
 * client has departed is closed once its requests get no further, sooner if it is in the way.
 */
public record ConnectionTimeouts(
    @Nullable Duration idleTimeout, Duration stallTimeout, BufferBudget budget, WorkerStats stats) {
  /** How often {@link #check} runs. Serving a request therefore need not read a clock. */
  static final long CHECK_NANOS = 250_000_000;

  /** A client may slow others down, and a request wait for memory, for this many stall timeouts. */
  private static final int LONG_TIMEOUT_FACTOR = 10;

  /** A client has to move this much, or take a whole reply, to end a stall. */
  private static final int PROGRESS_BYTES = 64 << 10;

  /** {@code shortageNanos} is when a connection of any worker was last seen waiting for memory. */
  void check(
      List<ClientConnection> connections, long shortageNanos, boolean manyDeparted, long nowNanos) {
    long idleTimeoutNanos = idleTimeout == null ? Long.MAX_VALUE : idleTimeout.toNanos();
    long longTimeoutNanos = LONG_TIMEOUT_FACTOR * stallTimeout.toNanos();
    boolean othersWait = nowNanos - shortageNanos < 2 * CHECK_NANOS;
    long maxStallNanos = othersWait ? stallTimeout.toNanos() : longTimeoutNanos;
    long maxDepartedNanos =
        manyDeparted ? CHECK_NANOS : budget.isRoomy() ? longTimeoutNanos : stallTimeout.toNanos();
    for (ClientConnection connection : connections) {
      ConnectionWaits waits = connection.waits;
      updateWaits(connection, nowNanos);
      if (!budget.isRoomy() && waits.checksStalled * CHECK_NANOS > maxStallNanos) {
        close(connection, ServerCounter.MEMORY_KICKS, "it stalled while buffer memory was short");
      } else if (waits.line != null && waits.checksWithoutMemory * CHECK_NANOS > longTimeoutNanos) {
        close(connection, ServerCounter.MEMORY_KICKS, "it waited too long for buffer memory");
      } else if (waits.checksDeparted * CHECK_NANOS > maxDepartedNanos
          && connection.mayAbandonRequests()) {
        close(
            connection, ServerCounter.HANGUP_KICKS, "it hung up, and its requests got no further");
      } else if (nowNanos - connection.client.activeNanos > idleTimeoutNanos) {
        close(connection, ServerCounter.IDLE_KICKS, "it was idle");
      }
    }
  }

  private static void updateWaits(ClientConnection connection, long nowNanos) {
    ConnectionWaits waits = connection.waits;
    long movedBytes = connection.client.movedBytes;
    if (movedBytes != waits.movedBytesAtCheck || connection.hasRequestsInFlight()) {
      waits.movedBytesAtCheck = movedBytes;
      connection.client.activeNanos = nowNanos;
    }
    if (waits.sentAllSinceCheck
        || !connection.waitsForClient()
        || movedBytes - waits.movedBytesAtProgress >= PROGRESS_BYTES) {
      waits.sentAllSinceCheck = false;
      waits.checksStalled = 0;
      waits.movedBytesAtProgress = movedBytes;
    } else {
      waits.checksStalled++;
    }
    waits.checksWithoutMemory++;
    waits.checksDeparted = connection.client.hasDeparted ? waits.checksDeparted + 1 : 0;
  }

  private void close(ClientConnection connection, ServerCounter counter, String why) {
    stats.count(counter);
    connection.close(why);
  }
}
