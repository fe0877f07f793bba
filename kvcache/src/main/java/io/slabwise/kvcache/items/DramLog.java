package io.slabwise.kvcache.items;

import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/**
 * A shard's records in DRAM: a log of segments that is both the write buffer and the read cache.
 * When it is full the oldest segment is reused. Its records that were read lately slide to its
 * front and stay, so replacement is a CLOCK with use counters; for the others the index points to
 * flash again. Not thread-safe.
 *
 * <pre>
 * 0      8                            16
 * | hash | state bits | flash address | record |       a resident, at a multiple of 8
 * </pre>
 *
 * A dirty resident is not on flash yet. Where writes must be committed, its flash address is that
 * of the record it replaces, which stays alive until then.
 *
 * <p>An offset is a place in memory. A position counts all bytes ever appended, and a turn all
 * segments ever opened.
 */
public final class DramLog implements AutoCloseable {
  static final int PREFIX_BYTES = 16;
  public static final int MIN_SEGMENTS = 3;

  /** Not yet committed to flash. */
  static final long DIRTY = 1L << 63;

  /** Dirty, and on its way to flash. It stays pinned until that ends, even if it dies. */
  static final long CLAIMED = 1L << 62;

  /** No longer in the index. */
  static final long DEAD = 1L << 61;

  /** Need not go through probation on flash. */
  static final long PROVEN = 1L << 60;

  private static final long ONE_USE = 1L << 56;
  private static final long USES = 3 * ONE_USE;
  private static final long FLASH_ADDRESS = ONE_USE - 1;
  private static final int STATE = 8;
  private static final int CACHE_LINE_BYTES = 64;
  private static final int TOUCHED_BYTES = 1536;
  private static final int TOUCHED_BUCKETS = 64;

  private final Memory memory;
  private final ByteBuffer buffer;
  private final Index index;
  private final int segmentBytes;
  private final int[] segmentOfTurn;
  private final long[] turnOfSegment;
  private final int[] fills;
  private final int[] pins;
  private final int[] unused;
  private final long[] hashes = new long[TOUCHED_BUCKETS];
  private int unusedCount;
  private int segmentLimit;
  private long oldestTurn;
  private long openTurn = -1;
  private int open;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  DramLog(Index index, int segments, int segmentBytes, boolean hugePages) {
    this.index = index;
    this.segmentBytes = segmentBytes;
    memory = Memory.allocate(segments * segmentBytes);
    buffer = (hugePages ? memory.preferHugePages() : memory).buffer();
    segmentOfTurn = new int[segments];
    turnOfSegment = new long[segments];
    fills = new int[segments];
    pins = new int[segments];
    unused = new int[segments];
    segmentLimit = segments;
    clear();
  }

  public static int residentBytes(int recordBytes) {
    return PREFIX_BYTES + ByteSizes.roundUp(recordBytes, Long.BYTES);
  }

  /** Where the record of the resident at an address starts. */
  public static int recordStart(long address) {
    return RecordAddresses.dramOffset(address) + PREFIX_BYTES;
  }

  ByteBuffer buffer() {
    return buffer;
  }

  long hash(int resident) {
    return buffer.getLong(resident);
  }

  int recordBytes(int resident) {
    return RecordLayout.bytes(buffer, resident + PREFIX_BYTES);
  }

  boolean is(int resident, long anyOfBits) {
    return (state(resident) & anyOfBits) != 0;
  }

  /** Whether it was read since it came into DRAM, or lately. */
  boolean wasUsed(int resident) {
    return is(resident, USES);
  }

  long flashAddress(int resident) {
    return state(resident) & FLASH_ADDRESS;
  }

  /** Loads a resident's start into the processor's cache. Needs no lock. */
  long touchHead(int resident) {
    return buffer.getLong(resident);
  }

  /** Loads a resident's first lines; the processor fetches the rest. It may be gone by now. */
  long touchValue(int resident) {
    int bytes = Math.min(recordBytes(resident), TOUCHED_BYTES);
    int end = (int) Math.min((long) resident + PREFIX_BYTES + bytes, buffer.capacity());
    return touch(resident + CACHE_LINE_BYTES, end);
  }

  @Override
  public void close() {
    memory.close();
  }

  void setFlashAddress(int resident, long address) {
    setState(resident, (state(resident) & ~FLASH_ADDRESS) | address);
  }

  void mark(int resident, long bits) {
    setState(resident, state(resident) | bits);
  }

  void unmark(int resident, long bits) {
    setState(resident, state(resident) & ~bits);
  }

  void countUse(int resident) {
    long state = state(resident);
    if ((state & USES) != USES) {
      setState(resident, state + ONE_USE);
    }
  }

  /** Keeps a resident's segment from being reused, or with -1 lets it go. */
  void pin(int resident, int change) {
    pins[resident / segmentBytes] += change;
  }

  boolean fits(int recordBytes) {
    return fills[open] + residentBytes(recordBytes) <= segmentBytes;
  }

  /** Where {@link #append} will put the next resident. */
  int nextOffset() {
    return open * segmentBytes + fills[open];
  }

  /** Adds a resident, which must fit. The caller writes its record. */
  int append(long hash, long state, int recordBytes) {
    if (!fits(recordBytes)) {
      throw new IllegalStateException("a record of " + recordBytes + " bytes overruns its segment");
    }
    int resident = nextOffset();
    fills[open] += residentBytes(recordBytes);
    buffer.putLong(resident, hash);
    setState(resident, state);
    return resident;
  }

  /** Opens a segment where a record fits, moving clean residents. False while flash lags behind. */
  boolean openNextSegment(int recordBytes) {
    limitTo(segmentLimit);
    if (!isFull()) {
      openSegment(unused[--unusedCount], 0);
      return true;
    }
    int oldest = segmentOf(oldestTurn);
    if (pins[oldest] > 0) {
      return false;
    }
    oldestTurn++;
    int keepBytes = Math.min(segmentBytes / 4 * 3, segmentBytes - residentBytes(recordBytes));
    openSegment(oldest, evict(oldest, keepBytes));
    return true;
  }

  /** Gives memory back, as the index has grown. Pinned segments go when the next one is opened. */
  void limitTo(int segments) {
    segmentLimit = Math.max(MIN_SEGMENTS, Math.min(segments, fills.length));
    while (segmentsInUse() > segmentLimit && pins[segmentOf(oldestTurn)] == 0) {
      int oldest = segmentOf(oldestTurn++);
      evict(oldest, 0);
      memory.release(oldest * segmentBytes, segmentBytes);
      unused[unusedCount++] = oldest;
    }
  }

  /** Whether a new segment would take the place of an old one. */
  boolean isFull() {
    return segmentsInUse() >= segmentLimit;
  }

  long limitBytes() {
    return (long) segmentLimit * segmentBytes;
  }

  long bytesInUse() {
    return (long) segmentsInUse() * segmentBytes;
  }

  long endPosition() {
    return openTurn * segmentBytes + fills[open];
  }

  long positionOf(int resident) {
    return turnOfSegment[resident / segmentBytes] * segmentBytes + resident % segmentBytes;
  }

  int offsetOf(long position) {
    return segmentOf(position / segmentBytes) * segmentBytes + (int) (position % segmentBytes);
  }

  /** The position of the first dirty resident that is not claimed. There must be one. */
  long seekUnclaimed(long from) {
    long position = Math.max(from, oldestTurn * segmentBytes);
    for (long turn = position / segmentBytes; ; turn++) {
      assert turn <= openTurn;
      int segment = segmentOf(turn);
      int at = (int) Math.max(0, position - turn * segmentBytes);
      while (pins[segment] > 0 && at < fills[segment]) {
        int resident = segment * segmentBytes + at;
        if ((state(resident) & (DIRTY | CLAIMED | DEAD)) == DIRTY) {
          return turn * segmentBytes + at;
        }
        at += residentBytes(recordBytes(resident));
      }
    }
  }

  void clear() {
    memory.release(0, buffer.capacity());
    unusedCount = 0;
    for (int segment = fills.length - 1; segment >= 0; segment--) {
      pins[segment] = 0;
      unused[unusedCount++] = segment;
    }
    oldestTurn = openTurn + 1;
    openSegment(unused[--unusedCount], 0);
  }

  /** Empties a segment but for up to {@code keepBytes} of used residents. Returns their size. */
  private int evict(int segment, int keepBytes) {
    int start = segment * segmentBytes;
    // Each resident says where the next is, so without this the walk would wait for every cache
    // miss.
    touched = touch(start, start + fills[segment]);
    int keptBytes = 0;
    int touchedUntil = start;
    for (int resident = start; resident < start + fills[segment]; ) {
      if (resident == touchedUntil) {
        touchedUntil = touchBuckets(resident, start + fills[segment]);
      }
      long state = state(resident);
      int bytes = residentBytes(recordBytes(resident));
      if ((state & DEAD) == 0) {
        int slot = index.slotOf(hash(resident), RecordAddresses.inDram(resident));
        long address = state & FLASH_ADDRESS;
        if ((state & USES) != 0 && keptBytes + bytes <= keepBytes) {
          setState(resident, state - ONE_USE);
          buffer.put(start + keptBytes, buffer, resident, bytes);
          address = RecordAddresses.inDram(start + keptBytes);
          keptBytes += bytes;
        }
        index.set(slot, address, index.hits(slot));
      }
      resident += bytes;
    }
    return keptBytes;
  }

  /** Loads the index buckets of the next residents together. Returns how far it came. */
  private int touchBuckets(int from, int end) {
    int resident = from;
    int count = 0;
    for (;
        resident < end && count < hashes.length;
        resident += residentBytes(recordBytes(resident))) {
      hashes[count] = hash(resident);
      count += is(resident, DEAD) ? 0 : 1;
    }
    long sum = 0;
    for (int i = 0; i < count; i++) {
      sum += index.touch(hashes[i]);
    }
    touched = sum;
    return resident;
  }

  private long touch(int from, int to) {
    long sum = 0;
    for (int at = from; at < to; at += CACHE_LINE_BYTES) {
      sum += buffer.get(at);
    }
    return sum;
  }

  private void openSegment(int segment, int fillBytes) {
    open = segment;
    fills[segment] = fillBytes;
    turnOfSegment[segment] = ++openTurn;
    segmentOfTurn[(int) (openTurn % fills.length)] = segment;
  }

  private int segmentsInUse() {
    return (int) (openTurn - oldestTurn + 1);
  }

  private int segmentOf(long turn) {
    return segmentOfTurn[(int) (turn % fills.length)];
  }

  private long state(int resident) {
    return buffer.getLong(resident + STATE);
  }

  private void setState(int resident, long state) {
    buffer.putLong(resident + STATE, state);
  }
}
