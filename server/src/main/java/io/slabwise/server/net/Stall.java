package io.slabwise.server.net;

/**
 * How long a connection has kept buffers waiting on its client. It counts the warden's looks, a
 * unit that a pause of ours cannot swell.
 */
final class Stall {
  /** A client has to move this much, or take a whole reply, to end a stall. */
  private static final int PROGRESS_BYTES = 64 << 10;

  private boolean progressed = true;
  private long looks;
  private long movedBytesAtProgress;

  long looks() {
    return looks;
  }

  void noteProgress() {
    progressed = true;
  }

  void look(boolean waitsForClient, long movedBytes) {
    if (progressed || !waitsForClient || movedBytes - movedBytesAtProgress >= PROGRESS_BYTES) {
      progressed = false;
      looks = 0;
      movedBytesAtProgress = movedBytes;
    } else {
      looks++;
    }
  }
}
