package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.policy.SlabDirectory;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.RandomAccess;

/**
 * What is known of every slab, outside the heap: a row of {@link SlabColumn}s for each, which takes
 * memory only once something in it is not 0. A slab's id is its number among those of all drives.
 *
 * <p>The public methods are for requests, which go by id so as to allocate nothing. All other code
 * uses a {@link Slab}.
 */
public final class SlabTable implements SlabDirectory {
  /** A row, a sweep time, and a share of {@link ChangedSlabs} and of up to ten queues. */
  public static final int BYTES_PER_SLAB = SlabColumn.ROW_BYTES + SweepTimes.BYTES_PER_SLAB + 8;

  static final int NO_SLAB = -1;

  /** One buffer cannot hold the rows of the largest cache. */
  private static final int CHUNK_BITS = 24;

  private static final int CHUNK_ROWS = 1 << CHUNK_BITS;
  private static final List<SlabState> STATES = List.of(SlabState.values());

  private final List<Drive> drives = new ArrayList<>();
  private final List<Channel> channels = new ArrayList<>();
  private final List<Memory> memories = new ArrayList<>();
  private final ByteBuffer[] chunks;
  private final ChangedSlabs changed;
  private final SweepTimes sweepTimes;

  /** Sums of bytes are kept in units of 2 to this power: exactly, for slabs of up to 8 GiB. */
  private final int unitShift;

  /** The place in the order of use that a slab gets when it is read now. */
  private long readOrder;

  SlabTable(int slabs, long slabBytes) {
    chunks = new ByteBuffer[ByteSizes.roundUp(slabs, CHUNK_ROWS) / CHUNK_ROWS];
    Arrays.setAll(
        chunks,
        chunk -> allocate(Math.min(CHUNK_ROWS, slabs - chunk * CHUNK_ROWS) * SlabColumn.ROW_BYTES));
    changed = new ChangedSlabs(allocate(ChangedSlabs.bytesFor(slabs)));
    sweepTimes = new SweepTimes(this, slabs);
    unitShift = Math.max(2, ByteSizes.bitsFor(slabBytes) - (Integer.SIZE - 1));
  }

  public SweepTimes sweepTimes() {
    return sweepTimes;
  }

  public Drive drive(int id) {
    int index = drives.size() - 1;
    while (drives.get(index).firstSlabId() > id) {
      index--;
    }
    return drives.get(index);
  }

  /** A slab's number on its drive. */
  public int number(int id) {
    return id - drive(id).firstSlabId();
  }

  public SlabState state(int id) {
    return STATES.get((int) get(id, SlabColumn.STATE));
  }

  /** Seeds the checksums of a slab's present filling, and so tells it from the others. */
  public long seed(int id) {
    return Checksum.slabSeed(drive(id).identity().deviceId(), get(id, SlabColumn.GENERATION));
  }

  /** Where a slab's next frame goes. */
  public long committedBytes(int id) {
    return get(id, SlabColumn.COMMITTED_PAGES) * DeviceLabel.ALIGNMENT;
  }

  public boolean onProbation(int id) {
    return get(id, SlabColumn.PROBATION) != 0;
  }

  public long filledOrder(int id) {
    return get(id, SlabColumn.FILLED_ORDER);
  }

  /** Any thread, but one at a time for a slab: the holder of its journal's lock. */
  public void countDead(int id, int recordClassBytes) {
    addBytes(id, SlabColumn.DEAD_CLASS_BYTES, recordClassBytes);
    add(id, SlabColumn.DEAD_RECORDS, 1);
    drive(id).countRecords(0, 1);
    changed.add(id);
  }

  /** Whether copies of its records may be on their way to another slab. */
  public boolean isBeingCopied(int id) {
    return state(id) == SlabState.CLEANING || get(id, SlabColumn.PENDING_COPIES) != 0;
  }

  /**
   * Notes that one of a slab's items lasts until this Unix time, or with 0 for ever. Any thread.
   */
  public void raiseExpiry(int id, long expirySeconds) {
    long seconds = expirySeconds == 0 ? Slab.NEVER : expirySeconds;
    if (seconds > get(id, SlabColumn.EXPIRY_SECONDS)) {
      synchronized (this) {
        put(id, SlabColumn.EXPIRY_SECONDS, Math.max(seconds, get(id, SlabColumn.EXPIRY_SECONDS)));
      }
      changed.add(id);
    }
  }

  /** Notes a request's read, for the order of use and its channel's load. Any thread. */
  public void noteRead(int id, int bytes) {
    if (readOrder != 0 && state(id) == SlabState.FULL) {
      long usedAfter = Math.min(readOrder - filledOrder(id), SlabColumn.USED_AFTER.most());
      if (usedAfter > get(id, SlabColumn.USED_AFTER)) {
        put(id, SlabColumn.USED_AFTER, usedAfter);
        changed.add(id);
      }
    }
    drive(id).channelOf(number(id)).addLoad(bytes);
  }

  @Override
  public int channels() {
    return channels.size();
  }

  @Override
  public int slabsOn(int channel) {
    return channels.get(channel).slabs();
  }

  @Override
  public Slab slab(int channel, int place) {
    return new Slab(this, channels.get(channel).slabId(place));
  }

  @Override
  public ByteBuffer allocate(int bytes) {
    Memory memory = Memory.allocate(bytes);
    memories.add(memory);
    return memory.buffer();
  }

  void add(Drive drive) {
    drives.add(drive);
    channels.addAll(drive.channels());
  }

  /** A view of a run of slabs, which makes each when it is asked for. */
  List<Slab> slabs(int firstId, int count) {
    return new SlabList(firstId, count);
  }

  /** Any thread. Returns {@link #NO_SLAB} at the end of a chain, and for a slab that is in none. */
  int nextInChain(int id) {
    return (int) get(id, SlabColumn.NEXT_IN_CHAIN) - 1;
  }

  ChangedSlabs changed() {
    return changed;
  }

  void setReadOrder(long order) {
    readOrder = order;
  }

  long get(int id, SlabColumn column) {
    ByteBuffer rows = chunks[id >> CHUNK_BITS];
    boolean isFlushed =
        column.isOfFilling()
            && SlabColumn.GENERATION.get(rows, row(id)) < drive(id).floorGeneration();
    return isFlushed ? 0 : column.get(rows, row(id));
  }

  void put(int id, SlabColumn column, long value) {
    ByteBuffer rows = chunks[id >> CHUNK_BITS];
    // Writing a 0 over a 0 would take the memory of a row that was never used.
    if (column.get(rows, row(id)) != value) {
      column.put(rows, row(id), value);
    }
  }

  void add(int id, SlabColumn column, long change) {
    put(id, column, get(id, column) + change);
  }

  long bytes(int id, SlabColumn column) {
    return get(id, column) << unitShift;
  }

  void addBytes(int id, SlabColumn column, long bytes) {
    add(id, column, bytes >> unitShift);
  }

  long allocatedBytes() {
    return memories.stream().mapToLong(memory -> memory.buffer().capacity()).sum();
  }

  void close() {
    memories.forEach(Memory::close);
  }

  private static int row(int id) {
    return (id & (CHUNK_ROWS - 1)) * SlabColumn.ROW_BYTES;
  }

  private final class SlabList extends AbstractList<Slab> implements RandomAccess {
    private final int firstId;
    private final int count;

    SlabList(int firstId, int count) {
      this.firstId = firstId;
      this.count = count;
    }

    @Override
    public Slab get(int index) {
      return new Slab(SlabTable.this, firstId + Objects.checkIndex(index, count));
    }

    @Override
    public int size() {
      return count;
    }
  }
}
