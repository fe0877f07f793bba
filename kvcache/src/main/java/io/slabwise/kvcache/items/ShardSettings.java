package io.slabwise.kvcache.items;

/**
 * The size of one shard. The index and the DRAM tier share {@code sharedBytes}: the index takes
 * what it needs, up to {@code indexBytes}.
 *
 * @param shardBits how many bits of a hash choose the shard
 * @param evictedKeysBytes for remembering the keys that were evicted lately
 * @param promotes whether a record that is read from flash may be copied to DRAM
 */
public record ShardSettings(
    int shardBits,
    int sharedBytes,
    int indexBytes,
    int evictedKeysBytes,
    int segments,
    int segmentBytes,
    BacklogLimits backlog,
    boolean promotes) {
  /**
   * How much may be dirty. However little the shard holds, the least amounts may.
   *
   * @param batchBytes how much to write to flash once writing has started
   */
  public record BacklogLimits(long leastBytes, long leastItems, long mostBytes, int batchBytes) {}
}
