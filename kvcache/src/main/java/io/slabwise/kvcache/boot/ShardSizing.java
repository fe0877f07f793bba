package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.items.Index;
import io.slabwise.kvcache.items.ShardSettings;
import io.slabwise.kvcache.items.ShardSettings.BacklogLimits;
import io.slabwise.libssd.Geometry;

/** Divides what the buffers leave of {@code --memory} among the shards, and within each. */
final class ShardSizing {

  private final SizingInputs inputs;
  private final Settings settings;
  private final int segmentBytes;
  private final int shardBits;
  private final long flashBytes;
  private final int evictedKeysBytes;
  private final int sharedBytes;
  private final int indexBytes;

  ShardSizing(SizingInputs inputs, long buffersBytes) {
    this.inputs = inputs;
    settings = inputs.settings();
    int residentBytes = ShardSettings.dramBytesFor(settings.maxRecordBytes());
    segmentBytes = ByteSizes.roundUp(residentBytes, SlabSizing.SYSTEM_PAGE_BYTES);
    requireEnough(buffersBytes);
    long bytes = settings.memoryBytes() - buffersBytes;
    shardBits = shardBitsFor(bytes);
    int shardBytes = (int) (bytes >> shardBits);
    flashBytes = (inputs.slabs() * inputs.slabBytes()) >> shardBits;
    long mostIndexBytes =
        Math.max(
            4 * KIB, flashBytes / SizingInputs.SMALLEST_RECORD_BYTES * Index.ENTRY_BYTES * 9 / 8);
    evictedKeysBytes =
        !inputs.mayEvict() || inputs.paper()
            ? KIB
            : (int) Math.min(shardBytes / 33, mostIndexBytes / 2);
    sharedBytes = shardBytes - evictedKeysBytes;
    // A key takes several times as much among the ordered keys as in the index.
    long indexShareBytes = indexesBytes() / (settings.scans() ? 5 : 1);
    indexBytes = (int) ByteSizes.clamp(indexShareBytes, 4 * KIB, mostIndexBytes);
  }

  /** {@code batchBytes} is how much to write to flash once writing has started. */
  ShardSettings plan(int batchBytes) {
    // The paper has a slab buffer and no DRAM tier.
    long mostDramBytes =
        Math.min(sharedBytes, inputs.paper() ? inputs.dirtyBytes() >> shardBits : flashBytes);
    int segments = (int) Math.max(ShardSettings.MIN_SEGMENTS, mostDramBytes / segmentBytes);
    return new ShardSettings(
        shardBits,
        sharedBytes,
        indexBytes,
        evictedKeysBytes,
        segments,
        segmentBytes,
        planBacklog(batchBytes),
        !inputs.paper());
  }

  long orderedKeysBytes() {
    return (indexesBytes() - indexBytes) << shardBits;
  }

  private void requireEnough(long buffersBytes) {
    long leastDramBytes =
        Math.max((long) ShardSettings.MIN_SEGMENTS * segmentBytes, inputs.dirtyBytes());
    long neededBytes = buffersBytes + (leastDramBytes + 128 * KIB) * 33 / 32;
    if (settings.memoryBytes() < neededBytes) {
      throw new ConfigException(
          "--memory is %s but these settings need %s; raise it, or lower --threads, --buffer-size, the item limit (-I) or the connections (-c)"
              .formatted(
                  ByteSizes.text(settings.memoryBytes()),
                  ByteSizes.option(ByteSizes.roundUp(neededBytes * 5 / 4, MIB))));
    }
  }

  private int shardBitsFor(long bytes) {
    int bits = settings.threads() == 1 ? 0 : ByteSizes.bitsFor(4L * settings.threads());
    while (bits > 0 && bytes >> bits < 16L * segmentBytes) {
      bits--;
    }
    // A shard's memory is addressed by an int.
    return Math.max(bits, ByteSizes.bitsFor(ByteSizes.roundUp(bytes, 1L << 30) >> 30));
  }

  /** What a shard's DRAM tier can give up. */
  private long indexesBytes() {
    int leastDramBytes = Math.max(ShardSettings.MIN_SEGMENTS * segmentBytes, sharedBytes / 4);
    return sharedBytes - Math.max(leastDramBytes, inputs.dirtyBytes() >> shardBits);
  }

  private BacklogLimits planBacklog(int batchBytes) {
    long mostBytes = Math.max(1, inputs.dirtyBytes() >> shardBits);
    if (inputs.paper()
        || settings.guarantees().mustCommit()
        || settings.bufferBytes() != Settings.AUTO) {
      return new BacklogLimits(mostBytes, Long.MAX_VALUE, mostBytes, batchBytes);
    }
    long leastBytes =
        Math.max(64L * KIB, 4L * inputs.most(Geometry::writeUnitBytes))
            * inputs.sum(Geometry::channels);
    return new BacklogLimits(
        leastBytes >> shardBits,
        Math.max(8, (leastBytes / KIB) >> shardBits),
        mostBytes,
        batchBytes);
  }
}
