package io.slabwise.kvcache.recovery;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.PrimitiveIterator;

/**
 * Numbered stacks of ints that share a bounded amount of memory outside the heap. Once that has
 * overflowed, they keep only their lengths.
 *
 * <pre>
 *        0     4
 * stack  | top | length |              top is the number of its newest chunk
 * chunk  | below | 15 values |         in a free chunk, below is the next free one
 * </pre>
 */
final class IntStacks implements AutoCloseable {
  static final int STACK_BYTES = 2 * Integer.BYTES;

  private static final int CHUNK_BYTES = 64;
  private static final int CHUNK_VALUES = CHUNK_BYTES / Integer.BYTES - 1;
  private static final int CHUNKS_PER_BLOCK = 1 << 18;
  private static final int NONE = -1;

  private final Memory stacks;
  private final List<Memory> blocks = new ArrayList<>();
  private final int maxChunks;
  private int touchedChunks;
  private int firstFree = NONE;
  private boolean overflowed;

  IntStacks(int count, long maxBytes) {
    stacks = Memory.allocate(Math.multiplyExact(count, STACK_BYTES));
    maxChunks = (int) Math.min(Integer.MAX_VALUE, maxBytes / CHUNK_BYTES);
  }

  /** The memory that a stack of this length takes. */
  static long bytesFor(long length) {
    return (length + CHUNK_VALUES - 1) / CHUNK_VALUES * CHUNK_BYTES;
  }

  long maxBytes() {
    return (long) maxChunks * CHUNK_BYTES;
  }

  boolean hasOverflowed() {
    return overflowed;
  }

  int length(int stack) {
    return stacks.buffer().getInt(stack * STACK_BYTES + Integer.BYTES);
  }

  void push(int stack, int value) {
    int length = length(stack);
    setLength(stack, length + 1);
    if (length % CHUNK_VALUES == 0) {
      addChunk(stack);
    }
    if (!overflowed) {
      block(top(stack)).putInt(valueAt(top(stack), length), value);
    }
  }

  /** The values, newest first. They are valid unless the memory has overflowed. */
  PrimitiveIterator.OfInt values(int stack) {
    return new PrimitiveIterator.OfInt() {
      private int chunk = top(stack);
      private int left = length(stack);

      @Override
      public boolean hasNext() {
        return left > 0;
      }

      @Override
      public int nextInt() {
        int value = block(chunk).getInt(valueAt(chunk, --left));
        chunk = left % CHUNK_VALUES == 0 ? below(chunk) : chunk;
        return value;
      }
    };
  }

  void clear(int stack) {
    int chunk = top(stack);
    for (int left = length(stack); left > 0 && !overflowed; left -= CHUNK_VALUES) {
      int next = below(chunk);
      setBelow(chunk, firstFree);
      firstFree = chunk;
      chunk = next;
    }
    setLength(stack, 0);
  }

  /**
   * Frees all chunks, and empties the given stacks to be filled anew. The others keep only their
   * lengths, and must be left alone.
   */
  void restart(PrimitiveIterator.OfInt toBeFilled) {
    toBeFilled.forEachRemaining((int stack) -> setLength(stack, 0));
    touchedChunks = 0;
    firstFree = NONE;
    overflowed = false;
  }

  @Override
  public void close() {
    stacks.close();
    blocks.forEach(Memory::close);
  }

  private void addChunk(int stack) {
    overflowed |= firstFree == NONE && touchedChunks == maxChunks;
    if (overflowed) {
      return;
    }
    int chunk = firstFree;
    if (chunk != NONE) {
      firstFree = below(chunk);
    } else {
      chunk = touchedChunks++;
      if (chunk / CHUNKS_PER_BLOCK == blocks.size()) {
        blocks.add(Memory.allocate(CHUNKS_PER_BLOCK * CHUNK_BYTES));
      }
    }
    setBelow(chunk, top(stack));
    stacks.buffer().putInt(stack * STACK_BYTES, chunk);
  }

  private int top(int stack) {
    return stacks.buffer().getInt(stack * STACK_BYTES);
  }

  private void setLength(int stack, int length) {
    stacks.buffer().putInt(stack * STACK_BYTES + Integer.BYTES, length);
  }

  private int below(int chunk) {
    return block(chunk).getInt(start(chunk));
  }

  private void setBelow(int chunk, int other) {
    block(chunk).putInt(start(chunk), other);
  }

  private ByteBuffer block(int chunk) {
    return blocks.get(chunk / CHUNKS_PER_BLOCK).buffer();
  }

  private static int start(int chunk) {
    return chunk % CHUNKS_PER_BLOCK * CHUNK_BYTES;
  }

  private static int valueAt(int chunk, int position) {
    return start(chunk) + (1 + position % CHUNK_VALUES) * Integer.BYTES;
  }
}
