package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SizeClass;
import java.util.List;

/**
 * Packs where a record is, and how much to read there, into few bits. No address is 0. Immutable.
 *
 * <pre>
 * on flash  | slab | offset / granule | size class |
 * in DRAM   |        offset / 8       |    127     |
 * </pre>
 */
public final class RecordAddresses {
  public static final long NONE = 0;

  /** What is left of an index entry after its hit bits, size class and a tag of 18 bits. */
  public static final int USUAL_PLACE_BITS = 37;

  /** As many as leave the shortest tag that the index works with. */
  public static final int MAX_PLACE_BITS = 43;

  private static final int CLASS_MASK = (1 << SizeClass.BITS) - 1;
  private static final int IN_DRAM = CLASS_MASK;

  private final List<Slab> slabs;
  private final SlabTable table;
  private final int granuleShift;
  private final int slabShift;
  private final int bits;

  /** {@code dramBytes} is the most that one shard's DRAM tier can hold. */
  public RecordAddresses(FlashDrives flash, int granuleBytes, long dramBytes) {
    slabs = flash.slabs();
    table = flash.table();
    granuleShift = ByteSizes.bitsFor(granuleBytes);
    slabShift = SizeClass.BITS + ByteSizes.bitsFor(flash.slabBytes()) - granuleShift;
    int placeBits = placeBits(slabs.size(), flash.slabBytes(), granuleBytes);
    bits = SizeClass.BITS + Math.max(placeBits, ByteSizes.bitsFor(dramBytes / 8));
  }

  public static int placeBits(int slabs, long slabBytes, int granuleBytes) {
    return ByteSizes.bitsFor(slabs)
        + ByteSizes.bitsFor(slabBytes)
        - ByteSizes.bitsFor(granuleBytes);
  }

  public static long inDram(int offset) {
    return ((long) (offset >> 3) << SizeClass.BITS) | IN_DRAM;
  }

  public static boolean isInDram(long address) {
    return (address & CLASS_MASK) == IN_DRAM;
  }

  public static int dramOffset(long address) {
    return (int) (address >>> SizeClass.BITS) << 3;
  }

  public static int sizeClass(long address) {
    return (int) address & CLASS_MASK;
  }

  /** The size of the record at a flash address, rounded up to its class. */
  public static int bytes(long address) {
    return SizeClass.bytes(sizeClass(address));
  }

  public int bits() {
    return bits;
  }

  /** The address of one of the records of the frame that starts at this offset. */
  public long onFlash(Slab slab, long frameOffset, FrameSummary summary, int record) {
    long granules = (frameOffset + summary.offset(record)) >> granuleShift;
    return ((long) slab.id() << slabShift)
        | (granules << SizeClass.BITS)
        | summary.sizeClass(record);
  }

  public Slab slab(long address) {
    return slabs.get(slabId(address));
  }

  /** For requests, which look the id up in the {@link #table} and so allocate no {@link Slab}. */
  public int slabId(long address) {
    return (int) (address >>> slabShift);
  }

  public SlabTable table() {
    return table;
  }

  public long offset(long address) {
    return ((address & ((1L << slabShift) - 1)) >>> SizeClass.BITS) << granuleShift;
  }
}
