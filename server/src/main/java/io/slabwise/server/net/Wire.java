package io.slabwise.server.net;

import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.protocol.Intake;
import java.io.IOException;

/** A client's bytes, in the clear or through TLS. Nothing here blocks. */
interface Wire extends Intake.Source {
  /** Sends and removes as much as the socket takes, and returns whether that was everything. */
  boolean write(ByteQueue output) throws IOException;

  /** Whether it has bytes of its own that {@link #write} should send. */
  default boolean hasUnsent() {
    return false;
  }

  /** What it has from the pool. */
  default int heldBytes() {
    return 0;
  }

  /** Frees its buffers, just before the socket closes. */
  default void close() {}
}
