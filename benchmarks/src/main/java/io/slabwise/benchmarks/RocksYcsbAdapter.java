package io.slabwise.benchmarks;

import io.slabwise.experiments.ycsb.YcsbDatabase;
import io.slabwise.experiments.ycsb.YcsbOperation;
import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;
import io.slabwise.experiments.ycsb.YcsbPhase;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/**
 * RocksDB's calls block, so threads share out the operations under way. Each takes its share as a
 * batch: one multi-get for the reads, and one write, with one sync, for the changes.
 */
final class RocksYcsbAdapter implements YcsbDatabase {
  private final RocksDB rocks;
  private final Options options;
  private final ReadOptions reading = new ReadOptions().setAsyncIo(true);
  private final WriteOptions writing = new WriteOptions();
  private final int depth;

  RocksYcsbAdapter(RocksDB rocks, Options options, DatabaseSettings terms) {
    this.rocks = rocks;
    this.options = options;
    depth = terms.depth();
    writing.setSync(terms.syncs());
  }

  @Override
  public String name() {
    return "rocksdb";
  }

  @Override
  public List<Integer> threadCounts() {
    return IntStream.of(4, 16, 32, 64, 128)
        .map(count -> Math.min(count, depth))
        .distinct()
        .boxed()
        .toList();
  }

  @Override
  public void play(YcsbPhase load, int threads) {
    Runnable client = () -> playBatches(load, (depth + threads - 1) / threads);
    Stream.generate(() -> CompletableFuture.runAsync(client, job -> new Thread(job).start()))
        .limit(threads)
        .toList()
        .forEach(CompletableFuture::join);
  }

  /** It starts fully compacted, which is its best shape for reads and scans. */
  @Override
  public void settle() {
    try {
      rocks.compactRange();
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }

  @Override
  public void close() {
    rocks.close();
    reading.close();
    writing.close();
    options.close();
  }

  private void playBatches(YcsbPhase load, int batchSize) {
    try (var changes = new WriteBatch()) {
      while (true) {
        List<YcsbOperation> batch =
            Stream.generate(load::next).limit(batchSize).filter(Objects::nonNull).toList();
        if (batch.isEmpty()) {
          return;
        }
        read(load, batch);
        write(load, batch, changes);
        scan(load, batch);
      }
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }

  private void read(YcsbPhase load, List<YcsbOperation> batch) throws RocksDBException {
    var reads = new ArrayList<YcsbOperation>();
    var keys = new ArrayList<byte[]>();
    for (YcsbOperation operation : batch) {
      if (operation.kind() == YcsbOperationKind.READ
          || operation.kind() == YcsbOperationKind.READ_MODIFY_WRITE) {
        reads.add(operation);
        keys.add(operation.key());
      }
    }
    List<byte[]> values = keys.isEmpty() ? List.of() : rocks.multiGetAsList(reading, keys);
    for (int i = 0; i < reads.size(); i++) {
      reads.get(i).check(values.get(i));
      if (reads.get(i).kind() == YcsbOperationKind.READ) {
        load.ended(reads.get(i));
      }
    }
  }

  private void write(YcsbPhase load, List<YcsbOperation> batch, WriteBatch changes)
      throws RocksDBException {
    var writes = new ArrayList<YcsbOperation>();
    for (YcsbOperation operation : batch) {
      if (operation.kind() != YcsbOperationKind.READ
          && operation.kind() != YcsbOperationKind.SCAN) {
        writes.add(operation);
        changes.put(operation.key(), operation.newValue());
      }
    }
    if (!writes.isEmpty()) {
      rocks.write(writing, changes);
      changes.clear();
      writes.forEach(load::ended);
    }
  }

  private void scan(YcsbPhase load, List<YcsbOperation> batch) throws RocksDBException {
    for (YcsbOperation operation : batch) {
      if (operation.kind() == YcsbOperationKind.SCAN) {
        operation.check(values(operation).stream().findFirst().orElse(null));
        load.ended(operation);
      }
    }
  }

  private List<byte[]> values(YcsbOperation scan) throws RocksDBException {
    var values = new ArrayList<byte[]>();
    try (RocksIterator cursor = rocks.newIterator()) {
      for (cursor.seek(scan.key()); cursor.isValid(); cursor.next()) {
        values.add(cursor.value());
        if (values.size() == scan.scanItems()) {
          break;
        }
      }
      cursor.status();
    }
    return values;
  }
}
