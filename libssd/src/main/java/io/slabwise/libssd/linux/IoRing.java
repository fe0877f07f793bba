package io.slabwise.libssd.linux;

import java.io.IOException;

/** What a loop needs of an {@link IoUring}. Tests put a kernel that misbehaves in its place. */
interface IoRing extends AutoCloseable {
  /** Sets up a ring, or says why the kernel would not. */
  interface RingOpener {
    IoRing open() throws IOException;
  }

  /** Readable while results are waiting. */
  int fd();

  void add(QueuedIo io);

  /** Starts what was added. Returns false if the kernel has no room; repeat it after a pause. */
  boolean flush();

  /** Delivers the results that are waiting, and returns their number. */
  int reap(IoUring.ResultListener results);

  @Override
  void close();
}
