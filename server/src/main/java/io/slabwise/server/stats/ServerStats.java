package io.slabwise.server.stats;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.HdrHistogram.Histogram;

/** All workers' figures since start-up, for any thread. {@code stats reset} spares them. */
public final class ServerStats {
  private final List<WorkerStats> workers = new CopyOnWriteArrayList<>();

  public WorkerStats addWorker() {
    var worker = new WorkerStats();
    workers.add(worker);
    return worker;
  }

  public long get(ServerCounter counter) {
    return workers.stream().mapToLong(worker -> worker.get(counter)).sum();
  }

  /** A copy of the sampled times, in nanoseconds. */
  public Histogram latencyNanos(LatencyCategory kind) {
    var sum = new Histogram(WorkerStats.LONGEST_NANOS, WorkerStats.SIGNIFICANT_DIGITS);
    workers.forEach(worker -> sum.add(worker.latencyNanos.get(kind)));
    return sum;
  }
}
