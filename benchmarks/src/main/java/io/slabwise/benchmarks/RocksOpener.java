package io.slabwise.benchmarks;

import io.slabwise.experiments.ycsb.YcsbDatabase;
import io.slabwise.experiments.ycsb.YcsbDatabase.DatabaseOpener;
import io.slabwise.experiments.ycsb.YcsbDatabase.DatabaseSettings;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.CompressionType;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBufferManager;

/** How RocksDB is set up. */
public final class RocksOpener implements DatabaseOpener {
  private static final int BLOOM_BITS_PER_KEY = 10;

  @Override
  public YcsbDatabase open(DatabaseSettings terms) {
    RocksDB.loadLibrary();
    long memoryBytes = terms.memoryBytes();
    // Memtables are charged to the block cache, so that whichever is needed gets the memory.
    var cache = new LRUCache(memoryBytes, -1, false, 0.5);
    var tables =
        new BlockBasedTableConfig()
            .setBlockCache(cache)
            .setFilterPolicy(new BloomFilter(BLOOM_BITS_PER_KEY))
            .setCacheIndexAndFilterBlocks(true)
            .setCacheIndexAndFilterBlocksWithHighPriority(true)
            .setPinL0FilterAndIndexBlocksInCache(true);
    var options =
        new Options()
            .setCreateIfMissing(true)
            .setTableFormatConfig(tables)
            .setWriteBufferManager(new WriteBufferManager(memoryBytes * 3 / 4, cache))
            .setWriteBufferSize(memoryBytes / 4)
            .setMaxWriteBufferNumber(3)
            .setMaxBytesForLevelBase(memoryBytes)
            .setMaxBackgroundJobs(Math.max(4, Runtime.getRuntime().availableProcessors()))
            // The values are random bytes.
            .setCompressionType(CompressionType.NO_COMPRESSION)
            // Syncing a log that is written over spares the file system's own journal.
            .setRecycleLogFileNum(4)
            .setUseDirectReads(true)
            .setUseDirectIoForFlushAndCompaction(true);
    try {
      return new RocksYcsbAdapter(RocksDB.open(options, terms.folder().toString()), options, terms);
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }
}
