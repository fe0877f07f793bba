package io.slabwise.server;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.buffer.BufferPool;

/**
 * The most memory that clients can make a server hold besides its engine. The process may exceed
 * {@code --memory} by a fixed amount, which covers the JVM and a server with the default limits;
 * what larger limits need has to come out of {@code --memory}.
 */
public final class Footprint {
  private static final long ALLOWANCE_BYTES = 86 << 20;

  /** One to parse, one to assemble, and one that it took from the pool as another filled it. */
  private static final int ITEMS_PER_WORKER = 3;

  private static final int OTHER_BYTES_PER_WORKER = 1 << 20;
  private static final int CONNECTION_BYTES = 1 << 10;
  private static final int TLS_CONNECTION_BYTES = 8 << 10;

  private Footprint() {}

  /** The value for the engine's {@link Settings#hostBytes}. */
  public static long excessBytes(ServerSettings server, Settings engine) {
    long workerBytes = (long) ITEMS_PER_WORKER * engine.maxItemBytes() + OTHER_BYTES_PER_WORKER;
    long connectionBytes = server.tls == null ? CONNECTION_BYTES : TLS_CONNECTION_BYTES;
    long bytes =
        BufferPool.capacityBytes(engine.maxItemBytes())
            + engine.threads() * workerBytes
            + server.maxConnections * connectionBytes;
    return Math.max(0, bytes - ALLOWANCE_BYTES);
  }
}
