package io.slabwise.libssd.linux;

import io.slabwise.libssd.IoStatus;
import java.util.function.IntFunction;

/** The open file that reads and writes go to, as a loop sees it. Only its opener changes it. */
public final class IoTarget {
  /** Turns an errno into a status. It may block. */
  final IntFunction<IoStatus> diagnosis;

  int fd;
  volatile boolean lost;

  IoTarget(int fd, IntFunction<IoStatus> diagnosis) {
    this.fd = fd;
    this.diagnosis = diagnosis;
  }
}
