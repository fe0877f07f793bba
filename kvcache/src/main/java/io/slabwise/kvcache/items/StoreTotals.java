package io.slabwise.kvcache.items;

import java.util.concurrent.atomic.AtomicLong;

/**
 * Running totals over all shards, by which a store's write sees whether it fits without visiting
 * them. A cache evicts instead of asking, so its totals stay 0 and its cores share no counter.
 */
final class StoreTotals {
  private final boolean areKept;
  private final AtomicLong classBytes = new AtomicLong();
  private final AtomicLong dirtyBytes = new AtomicLong();
  private final AtomicLong dirtyItems = new AtomicLong();

  StoreTotals(boolean areKept) {
    this.areKept = areKept;
  }

  void addClassBytes(long change) {
    if (areKept && change != 0) {
      classBytes.addAndGet(change);
    }
  }

  void addDirty(long itemChange, long bytesChange) {
    if (areKept) {
      dirtyItems.addAndGet(itemChange);
      dirtyBytes.addAndGet(bytesChange);
    }
  }

  long classBytes() {
    return classBytes.get();
  }

  long dirtyBytes(int paddingBytes) {
    return dirtyBytes.get() + dirtyItems.get() * paddingBytes;
  }
}
