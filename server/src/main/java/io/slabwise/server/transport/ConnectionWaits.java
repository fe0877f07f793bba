package io.slabwise.server.transport;

import io.slabwise.server.transport.MemoryWaitQueue.WaitLine;
import org.jspecify.annotations.Nullable;

/**
 * What one connection is waiting for, and for how long. Time is counted in the checks of {@link
 * ConnectionTimeouts}, so that a pause of the process is not held against the client.
 */
final class ConnectionWaits {
  // For its event loop, which lists a connection only once.
  boolean isListedToServe;
  boolean isListedToRead;

  // For a slow step, which TurnShares gives for one turn.
  boolean isListedForSlowStep;
  boolean wasGivenSlowStep;

  // For the server, after the client has hung up, since a request last got further.
  long checksDeparted;

  // For buffer memory. The ticket dates from the present request's first wait, and is 0 before.
  @Nullable WaitLine line;
  long ticket;
  long ticketInLine;
  long checksWithoutMemory;
  boolean wasEverAnswered;

  // For the client, to send the rest of a request or to read its replies.
  long checksStalled;
  boolean sentAllSinceCheck = true;
  long movedBytesAtCheck;
  long movedBytesAtProgress;
}
