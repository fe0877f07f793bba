package io.slabwise.server.transport.buffer;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Memory;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/**
 * All connections' buffer memory, in equal chunks so that it cannot fragment.
 *
 * <p>Taking a chunk never fails. The bound comes from looking at the {@link #budget} before
 * starting anything that will need memory, and large needs are refused before small ones:
 *
 * <pre>
 * in use   0 ............ 20 ............. 32 ............... 35 .............. 38 MiB
 * allowed  working ahead  | any one value  | one up to 128 KiB | one up to 4 KiB | nothing
 * </pre>
 */
public final class BufferPool implements AutoCloseable {
  /** The most that a connection may ask for when memory is at its scarcest. */
  public static final int SMALL_BYTES = BufferChunk.BYTES;

  /** While those who wait for memory hold no more than this, some of the largest values fit. */
  public static final int MAX_WAITERS_BYTES = 24 << 20;

  private static final int MIB = 1 << 20;
  private static final int SEGMENT_BYTES = MIB;
  private static final int ROOMY_BYTES = 20 * MIB;
  private static final int MEDIUM_BYTES = 128 << 10;

  /** Kept for small needs alone, and as much again for those up to medium. */
  private static final int RESERVE_BYTES = 3 * MIB;

  public final BufferBudget budget = new BufferBudget();
  private final long capacityBytes;

  @GuardedBy("this")
  private final List<Memory> segments = new ArrayList<>();

  @GuardedBy("this")
  private final ArrayDeque<BufferChunk> free = new ArrayDeque<>();

  public BufferPool(int maxItemBytes) {
    capacityBytes = capacityBytes(maxItemBytes);
    updateBudget();
  }

  /** With this much in use, every need is refused. */
  public static long capacityBytes(int maxItemBytes) {
    return 36L * MIB + 2L * Math.max(MIB, maxItemBytes);
  }

  synchronized void lend(BufferChunk[] into, int count) {
    while (free.size() < count) {
      addSegment();
    }
    for (int i = 0; i < count; i++) {
      into[i] = free.removeLast();
    }
    updateBudget();
  }

  synchronized void takeBack(BufferChunk[] from, int start, int end) {
    for (int i = start; i < end; i++) {
      free.addLast(from[i]);
    }
    updateBudget();
  }

  @Override
  public synchronized void close() {
    segments.forEach(Memory::close);
  }

  @GuardedBy("this")
  private void updateBudget() {
    long usedBytes =
        (long) segments.size() * SEGMENT_BYTES - (long) free.size() * BufferChunk.BYTES;
    long leftBytes = capacityBytes - usedBytes;
    long smallBytes = Math.min(SMALL_BYTES, leftBytes);
    long mediumBytes = Math.min(MEDIUM_BYTES, leftBytes - RESERVE_BYTES);
    budget.usedBytes = usedBytes;
    budget.allowedBytes =
        Math.max(leftBytes - 2 * RESERVE_BYTES, Math.max(mediumBytes, smallBytes));
    budget.isRoomy = usedBytes < ROOMY_BYTES;
  }

  @GuardedBy("this")
  private void addSegment() {
    Memory segment = Memory.allocate(SEGMENT_BYTES);
    segments.add(segment);
    for (int base = 0; base < SEGMENT_BYTES; base += BufferChunk.BYTES) {
      free.addFirst(new BufferChunk(segment.buffer(), segment.address(), base));
    }
  }
}
