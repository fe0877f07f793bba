package io.slabwise.kvcache.index;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.SizeClass;

/**
 * Packs where a record is, and how much to read there, into few bits. No address is 0.
 *
 * <pre>
 * on flash  | slab | offset / granule | size class |
 * in DRAM   |        offset / 8       |    127     |
 * </pre>
 */
public final class Addresses {
  public static final long NONE = 0;

  /** What is left of an index entry after its hit bits, size class and shortest tag. */
  public static final int MAX_PLACE_BITS = 37;

  private static final int CLASS_MASK = (1 << SizeClass.BITS) - 1;
  private static final int IN_DRAM = CLASS_MASK;

  private final int granuleShift;
  private final int slabShift;
  private final int bits;

  public Addresses(int slabs, long slabBytes, int granuleBytes, long dramBytes) {
    granuleShift = ByteSizes.bitsFor(granuleBytes);
    slabShift = SizeClass.BITS + ByteSizes.bitsFor(slabBytes) - granuleShift;
    int placeBits =
        Math.max(placeBits(slabs, slabBytes, granuleBytes), ByteSizes.bitsFor(dramBytes / 8));
    bits = SizeClass.BITS + placeBits;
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

  /** The size of the record at a flash address, rounded up to its class. */
  public static int bytes(long address) {
    return SizeClass.bytes((int) address & CLASS_MASK);
  }

  public int bits() {
    return bits;
  }

  public long onFlash(int slab, long offset, int sizeClass) {
    return ((long) slab << slabShift) | ((offset >> granuleShift) << SizeClass.BITS) | sizeClass;
  }

  public int slab(long address) {
    return (int) (address >>> slabShift);
  }

  public long offset(long address) {
    return ((address & ((1L << slabShift) - 1)) >>> SizeClass.BITS) << granuleShift;
  }
}
