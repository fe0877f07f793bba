package io.slabwise.experiments.mysql;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.workload.KeyPopularity;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** Many clients reading at once, each as fast as it is answered. */
final class LookAsideLoad {
  /** The latencies are of whole reads, with the database and the fill where there was a miss. */
  record LookAsideResult(double hitRatio, double readsPerSecond, LatencyHistogram latencies) {}

  private final KeyPopularity popularity;
  private final long reads;
  private final ProgressBar progress;
  private final LatencyHistogram latencies = new LatencyHistogram();

  @GuardedBy("this")
  private long started;

  private LookAsideLoad(KeyPopularity popularity, long reads, ProgressBar progress) {
    this.popularity = popularity;
    this.reads = reads;
    this.progress = progress;
  }

  static LookAsideResult run(
      List<LookAsideClient> clients, KeyPopularity popularity, long reads, ProgressBar progress)
      throws IOException, SQLException, InterruptedException {
    var load = new LookAsideLoad(popularity, reads, progress);
    ExecutorService threads = Executors.newFixedThreadPool(clients.size());
    var tasks = clients.stream().<Callable<Long>>map(client -> () -> load.drive(client)).toList();
    long startNanos = System.nanoTime();
    try {
      long hits = 0;
      for (Future<Long> clientHits : threads.invokeAll(tasks)) {
        hits += clientHits.get();
      }
      return new LookAsideResult(
          (double) hits / (double) reads,
          (double) reads * 1e9 / (double) (System.nanoTime() - startNanos),
          load.latencies);
    } catch (ExecutionException e) {
      if (e.getCause() instanceof SQLException failure) {
        throw failure;
      } else if (e.getCause() instanceof IOException failure) {
        throw failure;
      }
      throw new IllegalStateException(e);
    } finally {
      threads.shutdown();
    }
  }

  private long drive(LookAsideClient client) throws IOException, SQLException {
    long hits = 0;
    for (long key = nextKey(); key >= 0; key = nextKey()) {
      long startNanos = System.nanoTime();
      hits += client.read(key) ? 1 : 0;
      record(System.nanoTime() - startNanos);
    }
    return hits;
  }

  /** -1 after the last. */
  private synchronized long nextKey() {
    progress.advance();
    return started++ < reads ? popularity.nextKey() : -1;
  }

  private synchronized void record(long nanos) {
    latencies.record(nanos);
  }
}
