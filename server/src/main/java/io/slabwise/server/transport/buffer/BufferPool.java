package io.slabwise.server.transport.buffer;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Memory;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/** All connections' buffer memory, in equal chunks so that it cannot fragment. */
public final class BufferPool implements AutoCloseable {
  private static final int SEGMENT_BYTES = 1 << 20;

  final BufferBudget budget;

  @GuardedBy("this")
  private final List<Memory> segments = new ArrayList<>();

  @GuardedBy("this")
  private final ArrayDeque<BufferChunk> free = new ArrayDeque<>();

  /** It counts what it lends in the budget, and leaves the limits to those who borrow. */
  public BufferPool(BufferBudget budget) {
    this.budget = budget;
  }

  synchronized void lend(BufferChunk[] into, int count) {
    while (free.size() < count) {
      addSegment();
    }
    for (int i = 0; i < count; i++) {
      into[i] = free.removeLast();
    }
    countUsedBytes();
  }

  synchronized void takeBack(BufferChunk[] from, int start, int end) {
    for (int i = start; i < end; i++) {
      free.addLast(from[i]);
    }
    countUsedBytes();
  }

  @Override
  public synchronized void close() {
    segments.forEach(Memory::close);
  }

  @GuardedBy("this")
  private void countUsedBytes() {
    budget.usedBytes =
        (long) segments.size() * SEGMENT_BYTES - (long) free.size() * BufferChunk.BYTES;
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
