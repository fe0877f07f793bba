package io.slabwise.kvcache.items;

import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.function.IntConsumer;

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
 * of the record it replaces, which stays alive until then. A clean one with no flash address lives
 * only here, and the owner decides what becomes of it when it is no longer read.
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

  /** The write budget kept it off flash, and it has not earned a second try. */
  static final long REFUSED = 1L << 60;

  /** It has not been read, although its state in the index has hits from its key's ghost. */
  static final long UNREAD = 1L << 55;

  /** Two bits hold a dirty resident's rank among the streams. */
  static final int RANK_SHIFT = 58;

  private static final long ONE_USE = 1L << 56;
  private static final long USES = 3 * ONE_USE;
  private static final long FLASH_ADDRESS = UNREAD - 1;
  private static final int STATE = 8;

  /** As the bytes to keep: the segment is given up. */
  private static final int NOTHING = -1;

  /** After this many segments in a row have had no room for a record, the next must make it. */
  private static final int MAX_CROWDED_SEGMENTS = 15;

  private static final int CACHE_LINE_BYTES = 64;
  private static final int TOUCHED_BYTES = 1536;
  private static final int TOUCHED_BUCKETS = 64;

  /** Answers for the residents that live only in DRAM, when their segment is reused. */
  interface ResidentOwner {
    boolean isWorthWriting(int slot);

    /** The resident has moved to the open segment, and is to be made dirty. */
    void write(int slot, int resident);

    void evict(int slot, long hash);
  }

  private final Memory memory;
  private final ByteBuffer buffer;
  private final Index index;
  private final ResidentOwner owner;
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
  private int crowdedSegments;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  DramLog(Index index, ResidentOwner owner, int segments, int segmentBytes, boolean hugePages) {
    this.index = index;
    this.owner = owner;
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

  boolean wasUsedOften(int resident) {
    return (state(resident) & USES) == USES;
  }

  int rank(int resident) {
    return (int) (state(resident) >>> RANK_SHIFT) & StreamLayout.MAX_RANK;
  }

  /** Makes a resident that lives only here dirty again. */
  void markDirty(int resident, int rank) {
    setState(resident, (state(resident) & (USES | UNREAD)) | DIRTY | ((long) rank << RANK_SHIFT));
  }

  /** Shows those that live only here, in one of the segments in use, counted from the oldest. */
  void forEachOnlyHere(int segmentNumber, IntConsumer action) {
    int segment = segmentOf(oldestTurn + segmentNumber % segmentsInUse());
    int end = segment * segmentBytes + fills[segment];
    for (int at = segment * segmentBytes; at < end; at += residentBytes(recordBytes(at))) {
      if ((state(at) & (DIRTY | DEAD | FLASH_ADDRESS)) == 0) {
        action.accept(at);
      }
    }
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
      setState(resident, (state + ONE_USE) & ~UNREAD);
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

  /**
   * Opens a segment for a record, moving clean residents. False while flash lags behind. The record
   * then fits, unless residents that live only here need the room until they are written.
   */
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
    openSegment(oldest, evict(oldest, segmentBytes - residentBytes(recordBytes)));
    crowdedSegments = fits(recordBytes) ? 0 : crowdedSegments + 1;
    return true;
  }

  /** Gives memory back, as the index has grown. Pinned segments go when the next one is opened. */
  void limitTo(int segments) {
    segmentLimit = Math.max(MIN_SEGMENTS, Math.min(segments, fills.length));
    while (segmentsInUse() > segmentLimit && pins[segmentOf(oldestTurn)] == 0) {
      int oldest = segmentOf(oldestTurn++);
      evict(oldest, NOTHING);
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

  /** Empties a segment but for about {@code keepBytes} of its residents. Returns their size. */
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
      int bytes = residentBytes(recordBytes(resident));
      if (!is(resident, DEAD)
          && keepOrDrop(resident, start + keptBytes, keptBytes + bytes, keepBytes)) {
        keptBytes += bytes;
      }
      resident += bytes;
    }
    return keptBytes;
  }

  /** Returns whether the resident stays, at {@code to}, where it ends at this many bytes. */
  private boolean keepOrDrop(int resident, int to, int endBytes, int keepBytes) {
    long state = state(resident);
    int slot = index.slotOf(hash(resident), RecordAddresses.inDram(resident));
    boolean isUsed = (state & USES) != 0;
    // Were a segment kept whole, the log would go round and round for each new record.
    int usualKeepBytes = segmentBytes / 4 * 3;
    boolean staysClean = isUsed && endBytes <= Math.min(keepBytes, usualKeepBytes);
    if (!staysClean && (state & FLASH_ADDRESS) != RecordAddresses.NONE) {
      index.setAddress(slot, state & FLASH_ADDRESS);
      return false;
    }
    if (!staysClean) {
      // It may take the new record's room, since that can go to one of the next few segments.
      if (keepBytes == NOTHING
          || (endBytes > keepBytes && crowdedSegments == MAX_CROWDED_SEGMENTS)
          || (state & REFUSED) != 0
          || !(isUsed || owner.isWorthWriting(slot))) {
        owner.evict(slot, hash(resident));
        return false;
      }
    }
    setState(resident, isUsed ? (state - ONE_USE) & ~REFUSED : state);
    buffer.put(to, buffer, resident, residentBytes(recordBytes(resident)));
    index.setAddress(slot, RecordAddresses.inDram(to));
    if (!staysClean) {
      owner.write(slot, to);
    }
    return true;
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

  int segmentsInUse() {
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
