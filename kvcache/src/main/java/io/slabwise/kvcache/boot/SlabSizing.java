package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameHeader;

/** How large a slab should be, and how small it may be. */
final class SlabSizing {
  static final int MIN_SLABS = 16;

  /** The largest page of any system that we run on. */
  static final int SYSTEM_PAGE_BYTES = 64 * KIB;

  private static final int MAX_SLABS = (1 << 25) - 1;
  private static final int MANY_SLABS = 1 << 17;
  private static final int MIN_SLAB_BYTES = 32 * KIB;

  private SlabSizing() {}

  /**
   * The slab size of a file: 8 MiB, or less to have 256 slabs that each hold the largest item. From
   * 2 TiB on it is up to 64 MiB, since every slab costs memory, and a read at each start.
   */
  static long forFile(Settings settings, long sizeBytes) {
    if (settings.slabBytes() != Settings.AUTO) {
      return settings.slabBytes();
    }
    long wanted =
        settings.profile() == Settings.Profile.PAPER && sizeBytes >= MIN_SLABS * 8L * MIB
            ? 8 * MIB
            : sizeBytes / 256;
    long least = ByteSizes.roundUp(leastSlabBytes(settings, Long.BYTES), SYSTEM_PAGE_BYTES);
    long most = ByteSizes.clamp(sizeBytes / MANY_SLABS, 8 * MIB, 64 * MIB);
    return Math.max(least, Long.highestOneBit(Math.min(most, wanted)));
  }

  /** How many slabs fit. Refuses more than the table of slabs is made for. */
  static int countFor(long sizeBytes, long slabBytes) {
    if (sizeBytes / slabBytes > MAX_SLABS) {
      throw new ConfigException(
          "a device has at most %d slabs, which is %s with slabs of %s; give a lower --size"
              .formatted(
                  MAX_SLABS, ByteSizes.text(MAX_SLABS * slabBytes), ByteSizes.text(slabBytes)));
    }
    return (int) (sizeBytes / slabBytes);
  }

  static void requireFit(Settings settings, long slabBytes, long slabCount, int granuleBytes) {
    long leastSlabBytes = leastSlabBytes(settings, granuleBytes);
    if (slabBytes < leastSlabBytes) {
      throw new ConfigException(
          "a slab of %s cannot hold the largest item; give a --slab-size of at least %s, or a lower item limit (-I)"
              .formatted(
                  ByteSizes.text(slabBytes),
                  ByteSizes.option(ByteSizes.roundUp(leastSlabBytes, SYSTEM_PAGE_BYTES))));
    }
    requireEnough(slabCount, slabBytes);
  }

  static void requireEnough(long slabCount, long slabBytes) {
    if (slabCount < MIN_SLABS) {
      throw new ConfigException(
          "the device is too small, with %d slabs of %s where %d are needed; give a --size of at least %s, or a lower --slab-size"
              .formatted(
                  slabCount,
                  ByteSizes.text(slabBytes),
                  MIN_SLABS,
                  ByteSizes.option(ByteSizes.roundUp(MIN_SLABS * slabBytes, MIB))));
    }
  }

  private static long leastSlabBytes(Settings settings, int granuleBytes) {
    return Math.max(
        MIN_SLAB_BYTES, FrameHeader.bytesAround(settings.maxRecordBytes(), granuleBytes));
  }
}
