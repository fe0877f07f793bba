package io.slabwise.kvcache.format;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** CRC-32C over ranges of one buffer, without allocating. For one thread at a time. */
public final class Checksum {
  private final CRC32C crc = new CRC32C();
  private final ByteBuffer view;

  public Checksum(ByteBuffer buffer) {
    view = buffer.duplicate();
  }

  public int of(int start, int bytes) {
    crc.reset();
    crc.update(view.limit(start + bytes).position(start));
    return (int) crc.getValue();
  }

  /**
   * What is XORed into the checksum of the bytes at an offset, so that they pass only there and
   * only in this filling of the slab.
   */
  public static int seed(long slabSeed, long offset) {
    return (int) mix(slabSeed + offset);
  }

  /** Tells one filling of a slab from all others. */
  public static long slabSeed(long deviceId, long generation) {
    return mix(deviceId + mix(generation));
  }

  /** The finalizer of SplitMix64. */
  public static long mix(long bits) {
    long x = (bits ^ (bits >>> 30)) * 0xbf58476d1ce4e5b9L;
    x = (x ^ (x >>> 27)) * 0x94d049bb133111ebL;
    return x ^ (x >>> 31);
  }
}
