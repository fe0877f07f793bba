package io.slabwise.experiments.mysql;

import io.slabwise.experiments.mysql.SqlItemTable.SqlValueReader;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.workload.KeyPopularity;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.LongStream;

/** An application thread: it asks the key's cache server, and after a miss the database. */
final class LookAsideClient implements AutoCloseable {
  private static final int WARMING_BATCH = 64;

  private final List<LoopbackCacheServer> nodes;
  private final List<MemcachedClient> connections = new ArrayList<>();
  private final SqlValueReader database;
  private final LongFunction<byte[]> expected;

  /** With no nodes, every read goes to the database. Each value must be the expected one. */
  LookAsideClient(
      List<LoopbackCacheServer> nodes, SqlItemTable table, LongFunction<byte[]> expected)
      throws IOException, SQLException {
    this.nodes = nodes;
    this.expected = expected;
    database = table.new SqlValueReader();
    for (LoopbackCacheServer node : nodes) {
      connections.add(new MemcachedClient(node.address()));
    }
  }

  /** Returns whether the cache had the value. */
  boolean read(long key) throws IOException, SQLException {
    if (nodes.isEmpty()) {
      check(key, database.valueOf(key));
      return false;
    }
    ready(key).sendGet(key);
    byte[] cached = connectionOf(key).receiveValue();
    byte[] value = check(key, cached != null ? cached : database.valueOf(key));
    if (cached == null) {
      ready(key).sendSet(key, value);
      connectionOf(key).receiveStored();
    }
    return cached != null;
  }

  /** Warms the caches quickly: reads go in batches, and misses are filled without the database. */
  void warm(KeyPopularity popularity, long reads, ProgressBar progress) throws IOException {
    for (long done = 0; done < reads; done += WARMING_BATCH) {
      long[] keys = LongStream.generate(popularity::nextKey).limit(WARMING_BATCH).toArray();
      for (long key : keys) {
        connectionOf(key).sendGet(key);
      }
      var missed = new ArrayList<Long>();
      for (long key : keys) {
        if (connectionOf(key).receiveValue() == null) {
          missed.add(key);
        }
      }
      for (long key : missed) {
        connectionOf(key).sendSet(key, expected.apply(key));
      }
      for (long key : missed) {
        connectionOf(key).receiveStored();
      }
      progress.advanceTo(done);
    }
  }

  @Override
  public void close() throws IOException, SQLException {
    for (MemcachedClient connection : connections) {
      connection.close();
    }
    database.close();
  }

  private byte[] check(long key, byte[] value) {
    if (!Arrays.equals(value, expected.apply(key))) {
      throw new IllegalStateException("key " + key + " came back with a wrong value");
    }
    return value;
  }

  private MemcachedClient ready(long key) {
    nodes.get(Math.floorMod(key, nodes.size())).awaitReady();
    return connectionOf(key);
  }

  private MemcachedClient connectionOf(long key) {
    return connections.get(Math.floorMod(key, nodes.size()));
  }
}
