package io.slabwise.server.transport.buffer;

/**
 * How much buffer memory all connections hold, and the limits on it. Safe from any thread.
 *
 * <p>Taking a chunk never fails. The bound comes from asking before starting anything that will
 * need memory, and large needs are refused before small ones:
 *
 * <pre>
 * in use   0 ............ 20 ............. 32 ............... 35 .............. 38 MiB
 * allowed  working ahead  | any one value  | one up to 128 KiB | one up to 4 KiB | nothing
 * </pre>
 */
public final class BufferBudget {
  /** The most that a connection may ask for when memory is at its scarcest. */
  public static final int SMALL_BYTES = BufferChunk.BYTES;

  /** While those who wait for memory hold no more than this, some of the largest values fit. */
  public static final int MAX_WAITERS_BYTES = 24 << 20;

  private static final int MIB = 1 << 20;
  private static final int ROOMY_BYTES = 20 * MIB;
  private static final int MEDIUM_RESERVE_BYTES = 3 * MIB;
  private static final int SMALL_RESERVE_BYTES = 6 * MIB;
  private static final int MEDIUM_BYTES = 128 << 10;

  private final long largeLimitBytes;

  /** Written by the pool, under its lock. */
  volatile long usedBytes;

  public BufferBudget(int maxItemBytes) {
    largeLimitBytes = capacityBytes(maxItemBytes) - SMALL_RESERVE_BYTES;
  }

  /** With this much in use, every need is refused. */
  public static long capacityBytes(int maxItemBytes) {
    return 36L * MIB + 2L * Math.max(MIB, maxItemBytes);
  }

  /** Includes the few chunks that each worker keeps at hand. */
  public long usedBytes() {
    return usedBytes;
  }

  /** Whether connections may read ahead and run several requests at once. */
  public boolean isRoomy() {
    return usedBytes < ROOMY_BYTES;
  }

  /** Whether a connection may take this much for the one request that it must finish next. */
  public boolean hasRoomFor(int bytes) {
    int reserveBytes =
        bytes <= SMALL_BYTES
            ? SMALL_RESERVE_BYTES
            : bytes <= MEDIUM_BYTES ? MEDIUM_RESERVE_BYTES : 0;
    return usedBytes + bytes <= largeLimitBytes + reserveBytes;
  }
}
