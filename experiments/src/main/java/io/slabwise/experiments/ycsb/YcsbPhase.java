package io.slabwise.experiments.ycsb;

import static io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind.INSERT;
import static io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind.SCAN;
import static io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind.UPDATE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/** One phase of a YCSB run. It hands operations to any number of threads, and times them. */
public final class YcsbPhase {
  static final int INTERVALS = 20;

  private static final int NO_INSERTS = -1;
  private static final int MAX_SCAN_ITEMS = 100;
  private static final double ZIPF_EXPONENT = 0.99;

  /** Which operations on which records. */
  record WorkloadMix(YcsbWorkload workload, KeyDistribution distribution) {}

  private final InsertedRecordCounter inserted;
  private final @Nullable WorkloadMix mix;
  private final int recordLimit;

  private final long nanos;

  @GuardedBy("this")
  private final SplittableRandom seeds;

  private final long startNanos = System.nanoTime();
  private final List<YcsbThreadState> threads = new CopyOnWriteArrayList<>();
  private final ThreadLocal<YcsbThreadState> ownState = ThreadLocal.withInitial(this::addThread);

  private YcsbPhase(
      InsertedRecordCounter inserted,
      @Nullable WorkloadMix mix,
      int recordLimit,
      long nanos,
      long seed) {

    this.inserted = inserted;
    this.mix = mix;
    this.recordLimit = recordLimit;
    this.nanos = nanos;
    seeds = new SplittableRandom(seed);
  }

  static YcsbPhase filling(InsertedRecordCounter inserted, int records) {
    return new YcsbPhase(inserted, null, records, Long.MAX_VALUE, 0);
  }

  static YcsbPhase of(InsertedRecordCounter inserted, WorkloadMix mix, double seconds, long seed) {
    return new YcsbPhase(inserted, mix, Integer.MAX_VALUE, (long) (seconds * 1e9), seed);
  }

  /** A warm-up. Inserts become updates, so that a faster database is not left with more data. */
  static YcsbPhase rehearsing(
      InsertedRecordCounter inserted, WorkloadMix mix, double seconds, long seed) {
    return new YcsbPhase(inserted, mix, NO_INSERTS, (long) (seconds * 1e9), seed);
  }

  /** An operation, whose clock runs from now; null once the phase is over. */
  public @Nullable YcsbOperation next() {
    long nowNanos = System.nanoTime();
    if (nowNanos - startNanos >= nanos) {
      return null;
    }
    YcsbThreadState mine = ownState.get();
    YcsbOperationKind kind = mix == null ? INSERT : mix.workload.kindAt(mine.random.nextDouble());
    kind = kind == INSERT && recordLimit == NO_INSERTS ? UPDATE : kind;
    long record = kind == INSERT ? inserted.take(recordLimit) : mine.popularity.nextKey();
    int scanItems = kind == SCAN ? 1 + mine.random.nextInt(MAX_SCAN_ITEMS) : 0;
    return record < 0 ? null : new YcsbOperation(kind, record, scanItems, nowNanos);
  }

  public void ended(YcsbOperation operation) {
    long nowNanos = System.nanoTime();
    YcsbThreadState mine = ownState.get();
    mine.latencies.record(nowNanos - operation.startNanos());
    long interval = (nowNanos - startNanos) / Math.max(1, nanos / INTERVALS);
    if (interval < INTERVALS) {
      mine.endedIn[(int) interval]++;
    }
    if (operation.kind() == INSERT) {
      inserted.acknowledge((int) operation.record());
    }
  }

  LatencyHistogram latencies() {
    var all = new LatencyHistogram();
    threads.forEach(each -> all.add(each.latencies));
    return all;
  }

  double operationsPerSecondIn(int interval) {
    long ended = threads.stream().mapToLong(each -> each.endedIn[interval]).sum();
    return (double) ended * INTERVALS * 1e9 / (double) nanos;
  }

  private synchronized YcsbThreadState addThread() {
    var added =
        new YcsbThreadState(
            seeds.split(),
            popularity(seeds.nextLong()),
            new LatencyHistogram(),
            new long[INTERVALS]);
    threads.add(added);
    return added;
  }

  private KeyPopularity popularity(long seed) {
    int records = Math.max(1, inserted.stored());
    if (mix == null || mix.distribution == KeyDistribution.UNIFORM) {
      return KeyPopularity.uniform(records, seed);
    }
    KeyPopularity ranks = KeyPopularity.zipf(records, ZIPF_EXPONENT, seed);
    return mix.workload == YcsbWorkload.D ? () -> inserted.stored() - 1 - ranks.nextKey() : ranks;
  }

  /** Each thread has its own, so that drawing and timing an operation take no lock. */
  @SuppressWarnings("ArrayRecordComponent")
  private record YcsbThreadState(
      SplittableRandom random,
      KeyPopularity popularity,
      LatencyHistogram latencies,
      long[] endedIn) {}
}
