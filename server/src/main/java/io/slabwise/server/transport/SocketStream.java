package io.slabwise.server.transport;

import io.slabwise.libssd.Memory;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.io.IOException;

/** A client's bytes, in the clear or through TLS. Nothing here blocks. */
interface SocketStream {
  /** Returns how many bytes it read, perhaps 0, or -1 at the end. TLS may add one record. */
  int read(Memory target, int at, int maxBytes) throws IOException;

  /** Sends and removes as much as the socket takes, and returns whether that was everything. */
  boolean write(ByteQueue output) throws IOException;

  /** Whether it has bytes of its own that {@link #write} should send. */
  default boolean hasUnsent() {
    return false;
  }

  /** The buffer memory that it holds. */
  default int heldBytes() {
    return 0;
  }

  /** Frees its buffers, just before the socket closes. */
  default void close() {}
}
