package io.slabwise.kvcache.flash;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntConsumer;

/**
 * The slabs that cleaning has yet to hear of. Any thread adds one, without a lock or an allocation.
 * Each block of 64 slabs has a bit for each, and the blocks that have any set form a chain.
 *
 * <pre>
 * 0      8
 * | bits | next block | zero |
 * </pre>
 */
final class ChangedSlabs {
  private static final VarHandle BITS =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.nativeOrder());
  private static final int NEXT = 8;
  private static final int BLOCK_BYTES = 16;
  private static final int END = -1;

  private final ByteBuffer blocks;
  private final AtomicInteger first = new AtomicInteger(END);

  /** {@code blocks} is {@link #bytesFor} zeros. */
  ChangedSlabs(ByteBuffer blocks) {
    this.blocks = blocks;
  }

  static int bytesFor(int slabs) {
    return (slabs / Long.SIZE + 1) * BLOCK_BYTES;
  }

  void add(int id) {
    int at = id / Long.SIZE * BLOCK_BYTES;
    long bit = 1L << id;
    // Whoever clears a bit that is found set here must see the change that led here.
    VarHandle.fullFence();
    if (((long) BITS.getVolatile(blocks, at) & bit) == 0
        && (long) BITS.getAndBitwiseOr(blocks, at, bit) == 0) {
      int next;
      do {
        next = first.get();
        blocks.putInt(at + NEXT, next);
      } while (!first.compareAndSet(next, at));
    }
  }

  void takeAll(IntConsumer action) {
    for (int next = first.getAndSet(END); next != END; ) {
      int at = next;
      next = blocks.getInt(at + NEXT);
      for (long bits = (long) BITS.getAndSet(blocks, at, 0L); bits != 0; bits &= bits - 1) {
        action.accept(at / BLOCK_BYTES * Long.SIZE + Long.numberOfTrailingZeros(bits));
      }
    }
  }
}
