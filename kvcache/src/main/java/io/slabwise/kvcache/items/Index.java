package io.slabwise.kvcache.items;

import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.policy.UseHistory;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntToLongFunction;

/**
 * One shard's part of the index: cuckoo tables under an extendible directory, as in uDepot (FAST
 * '19). It holds no keys, so a match is only likely to be the key asked for. Not thread-safe.
 *
 * <pre>
 * hash   | shard | directory bits ...
 *                | prefix      | tag              | ... | bucket, 16 bits |
 * entry  | tag | address | state |
 * </pre>
 *
 * A bucket is one cache line of eight entries, and an entry lies in one of two buckets; the second
 * follows from the first and the tag. A table that fills is split in two by the next bit of its
 * tags, and each entry keeps its position, so growth needs no I/O and takes microseconds. Every
 * such split uses up a bit of the tag. The tag therefore begins late enough in the hash that 18
 * bits are left at full size: a new key then matches one of 16 others less than once in 16,000
 * times. An address and a state of more than 46 bits leave fewer, and each bit less doubles that
 * rate.
 *
 * <p>The bits before the tag are the prefix, which is empty on a small device. A table is shallow
 * until it has been split by all of them, and meanwhile keeps them in {@link IndexPrefixes}.
 *
 * <p>A slot is an entry's offset in memory, and is valid until the next insert.
 */
public final class Index implements AutoCloseable {
  public static final int NO_SLOT = -1;
  public static final int ENTRY_BYTES = Long.BYTES;
  public static final int MAX_ADDRESS_BITS = 50;

  private static final int WANTED_TAG_BITS = 18;
  private static final int BUCKET_BITS = 16;
  private static final int BUCKET_BYTES = 64;
  private static final int MAX_BUCKETS = 1024;
  private static final double SPLIT_LOAD = 0.85;
  private static final double FULL_LOAD = 0.92;
  private static final double RESTORED_LOAD = 0.97;

  private final Memory memory;
  private final ByteBuffer entries;
  private final IndexPrefixes prefixes;
  private final int shardBits;
  private final int prefixBits;
  private final int lastDepth;
  private final int stateBits;
  private final int stateMask;
  private final int tagShift;
  private final int tagBits;
  private final long addressMask;
  private final int buckets;
  private final int tableBytes;
  private final int[] directory;
  private final byte[] depths;
  private final int[] counts;
  private int tables;
  private int shallowTables;

  public Index(int maxBytes, int shardBits, int addressBits, int stateBits, boolean hugePages) {
    assert addressBits <= MAX_ADDRESS_BITS : addressBits;
    this.shardBits = shardBits;
    int maxBuckets = maxBytes / BUCKET_BYTES;
    lastDepth = ByteSizes.bitsFor(ByteSizes.roundUp(maxBuckets, MAX_BUCKETS) / MAX_BUCKETS);
    buckets = maxBuckets >> lastDepth;
    tableBytes = buckets * BUCKET_BYTES;
    this.stateBits = stateBits;
    stateMask = (1 << stateBits) - 1;
    tagShift = addressBits + stateBits;
    prefixBits = Math.max(0, lastDepth - Math.max(0, Long.SIZE - tagShift - WANTED_TAG_BITS));
    tagBits = Math.min(Long.SIZE - tagShift, Long.SIZE - shardBits - prefixBits - BUCKET_BITS);
    addressMask = (1L << addressBits) - 1;
    directory = new int[1 << lastDepth];
    depths = new byte[directory.length];
    counts = new int[directory.length];
    memory = Memory.allocate(maxBytes);
    entries = (hugePages ? memory.preferHugePages() : memory).buffer();
    prefixes = new IndexPrefixes(maxBytes);
    clear();
  }

  /** How many items an index of this size holds before it must evict. */
  public static long capacity(long bytes) {
    return (long) (FULL_LOAD * (double) bytes / ENTRY_BYTES);
  }

  public int memoryBytes() {
    return slotsEnd() + prefixes.bytes();
  }

  /** The slots of one table. An entry moves only within its table, or to a later one. */
  public int tableBytes() {
    return tableBytes;
  }

  /** Every slot is below this. */
  public int slotsEnd() {
    return tables * tableBytes;
  }

  public void clear() {
    memory.release(0, entries.capacity());
    prefixes.release();
    Arrays.fill(directory, 0);
    tables = 1;
    shallowTables = 0;
    counts[0] = 0;
    setDepth(0, 0);
  }

  /** Loads the bucket where a search starts into the processor's cache. Needs no lock. */
  public long touch(long hash) {
    return entries.getLong(table(hash) * tableBytes + bucket(hash) * BUCKET_BYTES);
  }

  /** As {@link #touch}, for a search that is likely to go on to its second bucket. */
  public long touchBoth(long hash) {
    int second = otherBucket(bucket(hash), tag(hash));
    return touch(hash) + entries.getLong(table(hash) * tableBytes + second * BUCKET_BYTES);
  }

  /** The first slot whose tag matches. */
  public int find(long hash) {
    return findAfter(hash, NO_SLOT);
  }

  /** The next slot whose tag matches. */
  public int findAfter(long hash, int previous) {
    long tag = tag(hash);
    int table = table(hash) * tableBytes;
    int bucket = bucket(hash);
    int first = table + bucket * BUCKET_BYTES;
    if (previous == NO_SLOT || (previous & -BUCKET_BYTES) == first) {
      int slot = match(hash, tag, previous == NO_SLOT ? first : previous + ENTRY_BYTES, first);
      if (slot != NO_SLOT) {
        return slot;
      }
    }
    int second = table + otherBucket(bucket, tag) * BUCKET_BYTES;
    int from = (previous & -BUCKET_BYTES) == second ? previous + ENTRY_BYTES : second;
    return second == first ? NO_SLOT : match(hash, tag, from, second);
  }

  /** The slot that holds this address, which must be in the index. */
  public int slotOf(long hash, long address) {
    int slot = find(hash);
    while (address(slot) != address) {
      slot = findAfter(hash, slot);
    }
    return slot;
  }

  /** The address in a slot, or {@link RecordAddresses#NONE} if it is empty. */
  public long address(int slot) {
    return (entries.getLong(slot) >>> stateBits) & addressMask;
  }

  /** The bits that belong to the item's {@link UseHistory}. */
  public int state(int slot) {
    return (int) entries.getLong(slot) & stateMask;
  }

  public void setState(int slot, int state) {
    long entry = entries.getLong(slot);
    // A needless write would make other cores fetch this cache line again.
    if ((entry & stateMask) != state) {
      entries.putLong(slot, (entry & ~stateMask) | state);
    }
  }

  /** Gives each entry among these slots the state that a table has for its present one. */
  public void changeStates(int firstSlot, int endSlot, byte[] newStates) {
    for (int slot = firstSlot; slot < endSlot; slot += ENTRY_BYTES) {
      long entry = entries.getLong(slot);
      // An empty slot stays empty without a branch, which would often be mispredicted.
      long state = newStates[(int) entry & stateMask] & ((entry | -entry) >> (Long.SIZE - 1));
      entries.putLong(slot, (entry & ~stateMask) | state);
    }
  }

  public void setAddress(int slot, long address) {
    entries.putLong(slot, entry(entries.getLong(slot) >>> tagShift, address, state(slot)));
  }

  public void remove(int slot) {
    entries.putLong(slot, 0);
    counts[slot / tableBytes]--;
  }

  /** Adds an entry, even beside one of the same tag. Returns false if there is no room for it. */
  public boolean insert(long hash, long address, int state) {
    return insert(hash, address, state, FULL_LOAD, 2);
  }

  /** As {@link #insert}, but tries harder, so that all that an index held fits into it again. */
  public boolean restore(long hash, long address, int state) {
    return insert(hash, address, state, RESTORED_LOAD, 3);
  }

  private boolean insert(long hash, long address, int state, double maxLoad, int maxMoves) {
    long tag = tag(hash);
    while (true) {
      int table = table(hash);
      boolean canSplit = depths[table] < lastDepth;
      double load = (double) counts[table] * ENTRY_BYTES / tableBytes;
      if (load < (canSplit ? SPLIT_LOAD : maxLoad)) {
        int slot = freeSlot(table * tableBytes, bucket(hash), tag, maxMoves);
        if (slot != NO_SLOT) {
          entries.putLong(slot, entry(tag, address, state));
          if (keepsPrefix(slot)) {
            prefixes.set(slot, prefix(hash));
          }
          counts[table]++;
          return true;
        }
      }
      if (!canSplit) {
        return false;
      }
      split(hash, table);
    }
  }

  /** After a failed insert: the slot of least worth among those that stood in its way. */
  public int victim(long hash, IntToLongFunction worthOfSlot) {
    int table = table(hash) * tableBytes;
    int first = table + bucket(hash) * BUCKET_BYTES;
    int second = table + otherBucket(bucket(hash), tag(hash)) * BUCKET_BYTES;
    int victim = NO_SLOT;
    long leastWorth = Long.MAX_VALUE;
    // Should both buckets be empty, the search runs on through the table.
    for (int i = 0; i < 2 * BUCKET_BYTES || victim == NO_SLOT; i += ENTRY_BYTES) {
      int slot =
          i < BUCKET_BYTES ? first + i : table + (second - table + i - BUCKET_BYTES) % tableBytes;
      long worth = entries.getLong(slot) == 0 ? Long.MAX_VALUE : worthOfSlot.applyAsLong(slot);
      if (worth < leastWorth) {
        leastWorth = worth;
        victim = slot;
      }
    }
    return victim;
  }

  @Override
  public void close() {
    memory.close();
    prefixes.close();
  }

  private int match(long hash, long tag, int from, int bucketStart) {
    for (int slot = from; slot < bucketStart + BUCKET_BYTES; slot += ENTRY_BYTES) {
      long entry = entries.getLong(slot);
      if (entry >>> tagShift == tag
          && entry != 0
          && (!keepsPrefix(slot) || prefixes.get(slot) == prefix(hash))) {
        return slot;
      }
    }
    return NO_SLOT;
  }

  private int freeSlot(int table, int bucket, long tag, int maxMoves) {
    int slot = NO_SLOT;
    for (int moves = 0; moves <= maxMoves && slot == NO_SLOT; moves++) {
      slot = vacate(table, bucket, moves);
      if (slot == NO_SLOT) {
        slot = vacate(table, otherBucket(bucket, tag), moves);
      }
    }
    return slot;
  }

  /** Frees a slot of a bucket by a chain of exactly this many moves; shorter ones have failed. */
  private int vacate(int table, int bucket, int moves) {
    int start = table + bucket * BUCKET_BYTES;
    for (int slot = start; slot < start + BUCKET_BYTES; slot += ENTRY_BYTES) {
      long entry = entries.getLong(slot);
      if (entry == 0) {
        return slot;
      }
      int to =
          moves == 0 ? NO_SLOT : vacate(table, otherBucket(bucket, entry >>> tagShift), moves - 1);
      if (to != NO_SLOT) {
        entries.putLong(to, entry);
        if (keepsPrefix(to)) {
          prefixes.set(to, prefixes.get(slot));
        }
        return slot;
      }
    }
    return NO_SLOT;
  }

  private void split(long hash, int table) {
    int depth = depths[table];
    int sibling = tables++;
    setDepth(table, depth + 1);
    setDepth(sibling, depth + 1);
    int start = table * tableBytes;
    int distance = (sibling - table) * tableBytes;
    boolean byPrefix = depth < prefixBits;
    int bit = (byPrefix ? prefixBits : tagShift + tagBits + prefixBits) - 1 - depth;
    int moved = 0;
    for (int slot = start; slot < start + tableBytes; slot += ENTRY_BYTES) {
      long entry = entries.getLong(slot);
      // Without a branch, which would be mispredicted half the time.
      long goes = entry & -(((byPrefix ? prefixes.get(slot) : entry) >>> bit) & 1);
      entries.putLong(slot + distance, goes);
      entries.putLong(slot, entry ^ goes);
      moved += Long.signum(goes) & 1;
      if (depth + 1 < prefixBits) {
        prefixes.set(slot + distance, prefixes.get(slot));
      }
    }
    counts[table] -= moved;
    counts[sibling] = moved;
    int span = 1 << (lastDepth - depth);
    int first = directoryIndex(hash) & -span;
    Arrays.fill(directory, first + span / 2, first + span, sibling);
    if (byPrefix && --shallowTables == 0) {
      prefixes.release();
    }
  }

  private void setDepth(int table, int depth) {
    depths[table] = (byte) depth;
    if (depth < prefixBits) {
      shallowTables++;
      prefixes.cover((table + 1) * tableBytes);
    }
  }

  private boolean keepsPrefix(int slot) {
    return shallowTables > 0 && depths[slot / tableBytes] < prefixBits;
  }

  private int prefix(long hash) {
    return directoryIndex(hash) >>> (lastDepth - prefixBits);
  }

  private long entry(long tag, long address, int state) {
    return (tag << tagShift) | (address << stateBits) | state;
  }

  private int directoryIndex(long hash) {
    return (int) ((hash << shardBits) >>> 1 >>> (Long.SIZE - 1 - lastDepth));
  }

  private int table(long hash) {
    return directory[directoryIndex(hash)];
  }

  private long tag(long hash) {
    return (hash << (shardBits + prefixBits)) >>> (Long.SIZE - tagBits);
  }

  private int bucket(long hash) {
    return (((int) hash & ((1 << BUCKET_BITS) - 1)) * buckets) >>> BUCKET_BITS;
  }

  private int otherBucket(int bucket, long tag) {
    int other = bucket((tag * 0x9e3779b97f4a7c15L) >>> (Long.SIZE - BUCKET_BITS)) - bucket;
    return other < 0 ? other + buckets : other;
  }
}
