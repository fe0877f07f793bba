package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.libssd.Memory;
import java.util.AbstractList;
import java.util.List;
import java.util.RandomAccess;

/**
 * The slabs of a drive that hold records, by falling generation. A drive may have millions, so only
 * their numbers are kept, outside the heap, and heapsort orders them in place.
 */
public final class SlabsNewestFirst extends AbstractList<Slab>
    implements RandomAccess, AutoCloseable {
  static final int BYTES_PER_SLAB = Integer.BYTES;

  private final List<Slab> all;
  private final Memory numbers;
  private int size;

  public SlabsNewestFirst(List<Slab> all) {
    this.all = all;
    numbers = Memory.allocate(all.size() * BYTES_PER_SLAB);
    for (Slab slab : all) {
      if (slab.generation() != 0) {
        put(size++, slab);
      }
    }
    for (int parent = size / 2 - 1; parent >= 0; parent--) {
      sink(get(parent), parent, size);
    }
    for (int end = size - 1; end > 0; end--) {
      Slab last = get(end);
      put(end, get(0));
      sink(last, 0, end);
    }
  }

  @Override
  public Slab get(int position) {
    return all.get(numbers.buffer().getInt(position * BYTES_PER_SLAB));
  }

  @Override
  public int size() {
    return size;
  }

  @Override
  public void close() {
    numbers.close();
  }

  /** Puts a slab at or below a position of the heap, which has the oldest slab on top. */
  private void sink(Slab slab, int from, int end) {
    int at = from;
    for (int child = 2 * at + 1; child < end; child = 2 * at + 1) {
      if (child + 1 < end && get(child + 1).generation() < get(child).generation()) {
        child++;
      }
      if (slab.generation() <= get(child).generation()) {
        break;
      }
      put(at, get(child));
      at = child;
    }
    put(at, slab);
  }

  private void put(int position, Slab slab) {
    numbers.buffer().putInt(position * BYTES_PER_SLAB, slab.number());
  }
}
