package io.slabwise.server.buffer;

import io.slabwise.libssd.Memory;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/**
 * All connections' buffer memory, in equal chunks so that it cannot fragment.
 *
 * <p>Taking a chunk never fails. The bound comes from asking before starting anything that will
 * need memory, and the answer depends on what is asked for, so that greed runs out before need
 * does:
 *
 * <pre>
 * in use   0 ............ 20 ............. 32 ............... 35 .............. 38 MiB
 * allowed  working ahead  | any one value  | one up to 128 KiB | one up to 4 KiB | nothing
 * </pre>
 */
public final class BufferPool implements AutoCloseable {
  /** The most that a connection may ask for when memory is at its scarcest. */
  public static final int SMALL_BYTES = Chunk.BYTES;

  /** While those who wait for memory hold no more than this, some of the largest values fit. */
  public static final int MAX_WAITERS_BYTES = 24 << 20;

  private static final int MIB = 1 << 20;
  private static final int ROOMY_BYTES = 20 * MIB;
  private static final int MEDIUM_RESERVE_BYTES = 3 * MIB;
  private static final int SMALL_RESERVE_BYTES = 6 * MIB;
  private static final int MEDIUM_BYTES = 128 << 10;
  private static final int SEGMENT_BYTES = MIB;

  private final long largeLimitBytes;
  private final List<Memory> segments = new ArrayList<>();
  private final ArrayDeque<Chunk> free = new ArrayDeque<>();
  private volatile long usedBytes;

  public BufferPool(int maxItemBytes) {
    largeLimitBytes = capacityBytes(maxItemBytes) - SMALL_RESERVE_BYTES;
  }

  /** Beyond this it has room for nothing. */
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

  synchronized void lend(Chunk[] into, int count) {
    while (free.size() < count) {
      addSegment();
    }
    for (int i = 0; i < count; i++) {
      into[i] = free.removeLast();
    }
    usedBytes = (long) segments.size() * SEGMENT_BYTES - (long) free.size() * Chunk.BYTES;
  }

  synchronized void takeBack(Chunk[] from, int start, int end) {
    for (int i = start; i < end; i++) {
      free.addLast(from[i]);
    }
    usedBytes = (long) segments.size() * SEGMENT_BYTES - (long) free.size() * Chunk.BYTES;
  }

  @Override
  public synchronized void close() {
    segments.forEach(Memory::close);
  }

  private void addSegment() {
    Memory segment = Memory.allocate(SEGMENT_BYTES);
    segments.add(segment);
    for (int base = 0; base < SEGMENT_BYTES; base += Chunk.BYTES) {
      free.addFirst(new Chunk(segment.buffer(), segment.address(), base));
    }
  }
}
