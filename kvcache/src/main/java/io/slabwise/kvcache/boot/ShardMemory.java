package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Backlog;
import io.slabwise.kvcache.shard.DramLog;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.libssd.Geometry;

/** Divides what the buffers leave of {@code --memory} among the shards, and within each. */
final class ShardMemory {
  private static final int MIN_SEGMENTS = DramLog.MIN_SEGMENTS + 1;

  private final Setup setup;
  private final Settings settings;
  private final int segmentBytes;
  private final int shardBits;
  private final long flashBytes;
  private final int ghostBytes;
  private final int sharedBytes;
  private final int indexBytes;

  ShardMemory(Setup setup, long buffersBytes) {
    this.setup = setup;
    settings = setup.settings();
    int residentBytes = DramLog.residentBytes(settings.maxRecordBytes());
    segmentBytes = ByteSizes.roundUp(residentBytes, SlabSizes.SYSTEM_PAGE_BYTES);
    requireEnough(buffersBytes);
    long bytes = settings.memoryBytes() - buffersBytes;
    shardBits = shardBitsFor(bytes);
    int shardBytes = (int) (bytes >> shardBits);
    flashBytes = (setup.slabs() * setup.slabBytes()) >> shardBits;
    long mostIndexBytes =
        Math.max(4 * KIB, flashBytes / Setup.SMALLEST_RECORD_BYTES * Index.ENTRY_BYTES * 9 / 8);
    ghostBytes =
        setup.store() || setup.paper() ? KIB : (int) Math.min(shardBytes / 33, mostIndexBytes / 2);
    sharedBytes = shardBytes - ghostBytes;
    // A key takes several times as much among the ordered keys as in the index.
    long indexShareBytes = indexesBytes() / (settings.scans() ? 5 : 1);
    indexBytes = (int) ByteSizes.clamp(indexShareBytes, 4 * KIB, mostIndexBytes);
  }

  /** {@code batchBytes} is how much to flush once flushing has started. */
  Shard.Plan plan(int batchBytes) {
    // The paper has a slab buffer and no DRAM tier.
    long mostDramBytes =
        Math.min(sharedBytes, setup.paper() ? setup.dirtyBytes() >> shardBits : flashBytes);
    int segments = (int) Math.max(MIN_SEGMENTS, mostDramBytes / segmentBytes);
    return new Shard.Plan(
        shardBits,
        sharedBytes,
        indexBytes,
        ghostBytes,
        segments,
        segmentBytes,
        planBacklog(batchBytes),
        setup.commits(),
        !setup.store());
  }

  long orderedKeysBytes() {
    return (indexesBytes() - indexBytes) << shardBits;
  }

  private void requireEnough(long buffersBytes) {
    long leastDramBytes = Math.max((long) MIN_SEGMENTS * segmentBytes, setup.dirtyBytes());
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
    int leastDramBytes = Math.max(MIN_SEGMENTS * segmentBytes, sharedBytes / 4);
    return sharedBytes - Math.max(leastDramBytes, setup.dirtyBytes() >> shardBits);
  }

  private Backlog.Limits planBacklog(int batchBytes) {
    long mostBytes = Math.max(1, setup.dirtyBytes() >> shardBits);
    if (setup.paper() || setup.commits() || settings.bufferBytes() != Settings.AUTO) {
      return new Backlog.Limits(mostBytes, Long.MAX_VALUE, mostBytes, batchBytes);
    }
    long leastBytes =
        Math.max(64L * KIB, 4L * setup.most(Geometry::writeUnitBytes))
            * setup.sum(Geometry::channels);
    return new Backlog.Limits(
        leastBytes >> shardBits,
        Math.max(8, (leastBytes / KIB) >> shardBits),
        mostBytes,
        batchBytes);
  }
}
