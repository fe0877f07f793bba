package io.slabwise.server.transport;

import java.util.ArrayDeque;
import java.util.Queue;

/**
 * Bounds the work in one turn of a worker, so that no client waits long for the next.
 *
 * <p>Ordinary requests are counted in units of about one small get, and each busy connection gets
 * an equal share of them. A slow step, such as a part of a report, costs hundreds of units. So only
 * a few are made in a turn, however many connections want one, in the order in which they asked.
 */
final class TurnShares {
  private static final int UNITS_PER_TURN = 16_384;
  private static final int MAX_UNITS_PER_CONNECTION = 2048;

  /** With fewer, a connection's reads and sends would cost more than its requests. */
  private static final int MIN_UNITS_PER_CONNECTION = 32;

  private static final int SLOW_STEPS_PER_TURN = 16;

  private final Queue<ClientConnection> waitingForSlowStep = new ArrayDeque<>();
  private int unitsPerConnection = MIN_UNITS_PER_CONNECTION;
  private int slowStepsLeft = SLOW_STEPS_PER_TURN;

  void beginTurn(int busyConnections) {
    int share = Math.min(MAX_UNITS_PER_CONNECTION, UNITS_PER_TURN / Math.max(1, busyConnections));
    unitsPerConnection = Math.max(MIN_UNITS_PER_CONNECTION, share);
  }

  int unitsPerConnection() {
    return unitsPerConnection;
  }

  /** If it may not make one now, the connection is woken in the turn in which it may. */
  boolean takeSlowStep(ClientConnection connection) {
    ConnectionWaits waits = connection.waits;
    if (waits.wasGivenSlowStep) {
      waits.wasGivenSlowStep = false;
      return true;
    }
    if (slowStepsLeft > 0) {
      slowStepsLeft--;
      return true;
    }
    if (!waits.isListedForSlowStep) {
      waits.isListedForSlowStep = true;
      waitingForSlowStep.add(connection);
    }
    return false;
  }

  /** Gives the next turn's slow steps to those who have waited longest. */
  void endTurn() {
    slowStepsLeft = SLOW_STEPS_PER_TURN;
    for (; slowStepsLeft > 0 && !waitingForSlowStep.isEmpty(); slowStepsLeft--) {
      ClientConnection connection = waitingForSlowStep.remove();
      connection.waits.isListedForSlowStep = false;
      connection.waits.wasGivenSlowStep = true;
      connection.wake();
    }
  }
}
