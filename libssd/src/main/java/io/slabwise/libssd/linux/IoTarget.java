package io.slabwise.libssd.linux;

import io.slabwise.libssd.IoStatus;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntFunction;
import org.slf4j.LoggerFactory;

/** The open file that reads and writes go to, as a loop sees it. */
public final class IoTarget {
  private final String name;
  private final AtomicBoolean rejectsStreams = new AtomicBoolean();

  /** Turns an errno into a status. It may block. */
  final IntFunction<IoStatus> diagnosis;

  int fd;
  volatile boolean lost;

  IoTarget(String name, int fd, IntFunction<IoStatus> diagnosis) {
    this.name = name;
    this.fd = fd;
    this.diagnosis = diagnosis;
  }

  /** Whether a write has failed with a stream and passed without. No more streams are sent then. */
  public boolean rejectsStreams() {
    return rejectsStreams.get();
  }

  void noteRejectedStream() {
    if (!rejectsStreams.getAndSet(true)) {
      LoggerFactory.getLogger(IoTarget.class)
          .warn("{} rejected a write stream, so it is now written without; that adds wear", name);
    }
  }
}
