package io.slabwise.server.transport.buffer;

/** What the {@link BufferPool} allows at present. Only the pool writes it; any thread may read. */
public final class BufferBudget {
  volatile long usedBytes;
  volatile long allowedBytes;
  volatile boolean isRoomy;

  /** Includes the few chunks that each worker keeps at hand. */
  public long usedBytes() {
    return usedBytes;
  }

  /** The most that a connection may take for the one request that it must finish next. */
  public long allowedBytes() {
    return allowedBytes;
  }

  /** Whether connections may read ahead and run several requests at once. */
  public boolean isRoomy() {
    return isRoomy;
  }
}
