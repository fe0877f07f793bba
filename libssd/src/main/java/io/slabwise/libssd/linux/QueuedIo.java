package io.slabwise.libssd.linux;

import io.slabwise.libssd.Completion;

/** One read, write or sync on its way. A loop reuses these, so that I/O allocates nothing. */
@SuppressWarnings("NullAway.Init")
final class QueuedIo {
  /** What to do, with io_uring's number and flags for it. */
  enum IoOpcode {
    READ(22, 0),
    WRITE(23, 0),
    FDATASYNC(3, 1);

    final int number;
    final int flags;

    IoOpcode(int number, int flags) {
      this.number = number;
      this.flags = flags;
    }
  }

  /** Its place in its loop's list, which io_uring hands back with the result. */
  int id;

  IoOpcode opcode;
  IoTarget target;
  long position;
  long address;
  int bytes;
  Completion done;

  /** The write stream, or 0 for none. */
  int stream;

  /** Whether this write failed with a stream, and is being tried without. */
  boolean droppedStream;

  /** How often it has been sent again since it last moved any bytes. */
  int retries;
}
