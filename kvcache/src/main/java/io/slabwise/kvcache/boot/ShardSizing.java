package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;
import static io.slabwise.kvcache.format.ByteSizes.clamp;
import static io.slabwise.kvcache.format.ByteSizes.roundUp;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.items.DramLog;
import io.slabwise.kvcache.items.Index;
import io.slabwise.kvcache.items.ParallelInserter;
import io.slabwise.kvcache.items.ShardSettings;
import io.slabwise.kvcache.items.ShardSettings.BacklogLimits;

/** Divides what the buffers leave of {@code --memory} among the shards, and within each. */
final class ShardSizing {
  private static final int MIN_SEGMENTS = DramLog.MIN_SEGMENTS + 1;

  /** Smaller shards are indexed so soon that a start gains little from having more of them. */
  private static final long LEAST_BYTES_TO_SPLIT_FOR_START = 64 * MIB;

  /** What a full index may take of the memory that the process has beyond {@code --memory}. */
  private static final long MAX_OVERDRAWN_BYTES = 16 * MIB;

  private final Settings settings;
  private final boolean paper;
  private final int segmentBytes;
  private final int shardBits;

  // These are for one shard.
  private final long flashBytes;
  private final long dirtyBytes;
  private final int evictedKeysBytes;
  private final int sharedBytes;
  private final int indexBytes;

  /** For the index and the ordered keys. */
  private final long indexesBytes;

  /** The index may be as large as if {@code optionalBytes} of the buffers were not there. */
  ShardSizing(
      Settings settings,
      int cores,
      long buffersBytes,
      long optionalBytes,
      long allFlashBytes,
      long allDirtyBytes) {
    this.settings = settings;
    paper = settings.profile() == Settings.Profile.PAPER;
    int residentBytes = DramLog.residentBytes(settings.maxRecordBytes());
    segmentBytes = roundUp(residentBytes, SlabSizing.SYSTEM_PAGE_BYTES);
    requireEnough(buffersBytes, allDirtyBytes);
    long bytes = settings.memoryBytes() - buffersBytes;
    shardBits = shardBitsFor(bytes, cores);
    int shardBytes = (int) (bytes >> shardBits);
    flashBytes = allFlashBytes >> shardBits;
    dirtyBytes = allDirtyBytes >> shardBits;
    long mostItems = flashBytes / MemoryPlan.SMALLEST_RECORD_BYTES;
    long mostIndexBytes = Math.max(4 * KIB, mostItems * Index.ENTRY_BYTES * 9 / 8);
    boolean remembers = settings.guarantees().mayEvict() && !paper;
    evictedKeysBytes = remembers ? (int) Math.min(shardBytes / 33, mostIndexBytes / 2) : KIB;
    sharedBytes = shardBytes - evictedKeysBytes;
    indexesBytes = indexesBytes(optionalBytes >> shardBits);
    // A key takes several times as much among the ordered keys as in the index.
    indexBytes = (int) clamp(indexesBytes / (settings.scans() ? 5 : 1), 4 * KIB, mostIndexBytes);
  }

  /** {@code batchBytes} is how much to write to flash once writing has started. */
  ShardSettings plan(long allLeastDirtyBytes, int batchBytes) {
    // The paper has a slab buffer and no DRAM tier.
    long dramBytes = Math.min(sharedBytes, paper ? dirtyBytes : flashBytes);
    int segments = (int) Math.max(MIN_SEGMENTS, dramBytes / segmentBytes);
    long most = Math.max(1, dirtyBytes);
    long least = allLeastDirtyBytes >> shardBits;
    BacklogLimits backlog =
        settings.hasElasticBuffer()
            ? new BacklogLimits(least, Math.max(8, least / KIB), most, batchBytes)
            : new BacklogLimits(most, Long.MAX_VALUE, most, batchBytes);
    return new ShardSettings(
        shardBits,
        sharedBytes,
        indexBytes,
        evictedKeysBytes,
        segments,
        segmentBytes,
        backlog,
        !paper);
  }

  long orderedKeysBytes() {
    return (indexesBytes - indexBytes) << shardBits;
  }

  private void requireEnough(long buffersBytes, long allDirtyBytes) {
    long leastDramBytes = Math.max((long) MIN_SEGMENTS * segmentBytes, allDirtyBytes);
    long neededBytes = buffersBytes + (leastDramBytes + 128 * KIB) * 33 / 32;
    if (settings.memoryBytes() < neededBytes) {
      throw new ConfigException(
          "--memory is %s but these settings need %s; raise it, or lower --threads, --buffer-size, the item limit (-I) or the connections (-c)"
              .formatted(
                  ByteSizes.text(settings.memoryBytes()),
                  ByteSizes.option(roundUp(neededBytes * 5 / 4, MIB))));
    }
  }

  private int shardBitsFor(long bytes, int cores) {
    int bits = settings.threads() == 1 ? 0 : ByteSizes.bitsFor(4L * settings.threads());
    // A start fills each shard on one thread at a time, so it wants a few for each of its threads.
    int shardsForStart = cores == 1 ? 1 : 2 * Math.min(cores, ParallelInserter.MAX_THREADS);
    while (1 << bits < shardsForStart && bytes >> bits >= LEAST_BYTES_TO_SPLIT_FOR_START) {
      bits++;
    }
    while (bits > 0 && bytes >> bits < 16L * segmentBytes) {
      bits--;
    }
    // A shard's memory is addressed by an int.
    return Math.max(bits, ByteSizes.bitsFor(roundUp(bytes, 1L << 30) >> 30));
  }

  /** What a shard's DRAM tier can give up to the index and the ordered keys. */
  private long indexesBytes(long optionalBytes) {
    long leastDramBytes = Math.max((long) MIN_SEGMENTS * segmentBytes, dirtyBytes);
    long bytes = sharedBytes + optionalBytes;
    long mostBytes = sharedBytes - leastDramBytes + (MAX_OVERDRAWN_BYTES >> shardBits);
    return Math.min(mostBytes, bytes - Math.max(leastDramBytes, bytes / 4));
  }
}
