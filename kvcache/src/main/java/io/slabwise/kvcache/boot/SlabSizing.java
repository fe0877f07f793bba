package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSpares;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.stream.IntStream;

/** How large a slab should be, and how small it may be. */
final class SlabSizing {
  private static final int MIN_SLABS = 16;

  /** The largest page of any system that we run on. */
  static final int SYSTEM_PAGE_BYTES = 64 * KIB;

  private static final int MAX_SLABS = (1 << 25) - 1;
  private static final int MANY_SLABS = 1 << 17;

  /** With fewer, compacting the journal would take more slabs than it frees. */
  private static final int MIN_JOURNAL_WRITES_PER_SLAB = 4;

  /** A device must be this many times the longest chain, which an overwrite needs twice. */
  private static final int MIN_CHAINS = 4;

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
    long least = ByteSizes.roundUp(largestFrameBytes(settings, Long.BYTES), SYSTEM_PAGE_BYTES);
    long most = ByteSizes.clamp(sizeBytes / MANY_SLABS, 8 * MIB, 64 * MIB);
    if (sizeBytes > 0 && sizeBytes < MIN_SLABS * least) {
      // There would be too few such slabs, so the largest items get chains of smaller ones.
      least = SYSTEM_PAGE_BYTES;
    }
    return Math.max(least, Long.highestOneBit(Math.min(most, wanted)));
  }

  /** Returns the count. Refuses more slabs than the table of slabs is made for. */
  static int requireNotTooMany(long slabs, long slabBytes) {
    if (slabs > MAX_SLABS) {
      throw new ConfigException(
          "a device has at most %d slabs, which is %s with slabs of %s; give a lower --size"
              .formatted(
                  MAX_SLABS, ByteSizes.text(MAX_SLABS * slabBytes), ByteSizes.text(slabBytes)));
    }
    return (int) slabs;
  }

  /** Whether a new file of this size would have enough slabs. */
  static boolean isLargeEnough(Settings settings, long sizeBytes) {
    var layout = ChainLayout.of(forFile(settings, sizeBytes), DeviceLabel.ALIGNMENT);
    return sizeBytes / layout.slabBytes() >= leastSlabs(settings, layout, Long.BYTES);
  }

  static void requireFit(Settings settings, ChainLayout layout, long slabCount, int granuleBytes) {
    long slabBytes = layout.slabBytes();
    // A chain's label takes as much as the shortest write of the journal.
    long leastBytes = (long) MIN_JOURNAL_WRITES_PER_SLAB * layout.labelBytes();
    if (slabBytes < leastBytes) {
      throw new ConfigException(
          "a slab of %s is too small; give a --slab-size of at least %s%s"
              .formatted(
                  ByteSizes.text(slabBytes),
                  ByteSizes.option(ByteSizes.roundUp(leastBytes, SYSTEM_PAGE_BYTES)),
                  layout.labelBytes() > JournalBlock.BYTES
                      ? " to hold four of the drive's write units, or use a drive with larger zones"
                      : ""));
    }
    requireEnough(slabCount, slabBytes, leastSlabs(settings, layout, granuleBytes));
  }

  /** The least that is whole write units on every drive, since a frame may go to any of them. */
  static int commonWriteUnitBytes(List<Geometry> drives) {
    int stepBytes = drives.stream().mapToInt(Geometry::writeUnitBytes).max().orElseThrow();
    return IntStream.iterate(
            stepBytes, bytes -> bytes <= FrameHeader.MAX_SHARED_BYTES, bytes -> bytes + stepBytes)
        .filter(bytes -> drives.stream().allMatch(drive -> bytes % drive.writeUnitBytes() == 0))
        .findFirst()
        .orElseThrow(
            () ->
                new ConfigException(
                    "no write of up to %s is whole write units on every drive; use drives of one kind"
                        .formatted(ByteSizes.text(FrameHeader.MAX_SHARED_BYTES))));
  }

  static void requireEnough(long slabCount, long slabBytes) {
    requireEnough(slabCount, slabBytes, MIN_SLABS);
  }

  private static void requireEnough(long slabCount, long slabBytes, long leastSlabs) {
    if (slabCount < leastSlabs) {
      throw new ConfigException(
          "the device is too small, with %d slabs of %s where %d are needed%s; give a --size of at least %s, or a lower %s"
              .formatted(
                  slabCount,
                  ByteSizes.text(slabBytes),
                  leastSlabs,
                  leastSlabs > MIN_SLABS ? ", as an item may take only a quarter of them" : "",
                  ByteSizes.option(ByteSizes.roundUp(leastSlabs * slabBytes, MIB)),
                  leastSlabs > MIN_SLABS ? "item limit (-I)" : "--slab-size"));
    }
  }

  /** The size of the frame of the largest record, before it is padded to a write unit. */
  static int largestFrameBytes(Settings settings, int granuleBytes) {
    return settings.guarantees().damageIsError()
        ? FrameSpares.bytesAround(settings.maxRecordBytes(), granuleBytes)
        : FrameHeader.bytesAround(settings.maxRecordBytes(), granuleBytes);
  }

  private static long leastSlabs(Settings settings, ChainLayout layout, int granuleBytes) {
    return Math.max(
        MIN_SLABS, MIN_CHAINS * layout.slabsFor(largestFrameBytes(settings, granuleBytes)));
  }
}
