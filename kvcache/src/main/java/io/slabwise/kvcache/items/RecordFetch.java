package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.SlabTable;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Names a record to be read from flash, and then holds the result. It is set up under the shard's
 * lock and read without it, so whoever uses the result must first see that the index still points
 * there.
 */
public final class RecordFetch {
  private final Runnable onRead;
  private @Nullable Index index;
  private int slot;
  private long address;
  private @Nullable Drive drive;
  private int slabId;
  private long slabSeed;
  private long recordOffset;
  private long readOffset;
  private int readBytes;
  private LookupResult result = LookupResult.NEEDS_READ;
  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private int start;

  /** {@code onRead} runs once a read has ended. Its result lasts only that long. */
  RecordFetch(Runnable onRead) {
    this.onRead = onRead;
  }

  public Drive drive() {
    return Objects.requireNonNull(drive);
  }

  public int slabId() {
    return slabId;
  }

  /** The slab's seed when it was set up; the slab may have been reused since. */
  public long slabSeed() {
    return slabSeed;
  }

  public long recordOffset() {
    return recordOffset;
  }

  /** Where the pages that hold the record start. */
  public long readOffset() {
    return readOffset;
  }

  public int readBytes() {
    return readBytes;
  }

  /** Loads the index entry that it was set up from into the processor's cache. Needs no lock. */
  public long touchSlot() {
    return Objects.requireNonNull(index).address(slot);
  }

  /** Ends the read. With {@link LookupResult#ITEM}, the plain record is in the buffer. */
  public void deliver(LookupResult found, ByteBuffer in, int at) {
    result = found;
    buffer = in;
    start = at;
    onRead.run();
    result = LookupResult.NEEDS_READ;
  }

  /** Whether it has read this address, while its slab had this seed. */
  boolean holds(long wanted, long seed) {
    return result != LookupResult.NEEDS_READ && address == wanted && slabSeed == seed;
  }

  /** Names the record in a slot, which is on flash. */
  void pointAt(Index in, int at, RecordAddresses addresses) {
    result = LookupResult.NEEDS_READ;
    index = in;
    slot = at;
    address = in.address(at);
    SlabTable slabs = addresses.table();
    slabId = addresses.slabId(address);
    drive = slabs.drive(slabId);
    slabSeed = slabs.seed(slabId);
    recordOffset = addresses.offset(address);
    int pageBytes = drive.geometry().pageBytes();
    readOffset = recordOffset & -pageBytes;
    long end =
        Math.min(recordOffset + RecordAddresses.bytes(address), slabs.committedBytes(slabId));
    readBytes = (int) (end - readOffset + pageBytes - 1) & -pageBytes;
  }

  LookupResult result() {
    return result;
  }

  void showIn(ItemView item, boolean wasHit) {
    item.show(buffer, start, wasHit, true);
  }

  long recordId() {
    return recordId(address, slabSeed);
  }

  /** Tells the record at a flash address from those that its slab held there before or will. */
  static long recordId(long address, long slabSeed) {
    return address + slabSeed;
  }
}
