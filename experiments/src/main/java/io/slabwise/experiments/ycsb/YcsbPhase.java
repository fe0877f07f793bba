package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/** One spell of operations, which any thread may draw from, and how long they took. */
public final class YcsbPhase {
  static final int INTERVALS = 20;

  private static final int MAX_SCAN_ITEMS = 100;
  private static final double ZIPF_EXPONENT = 0.99;

  /** Which operations on which records. */
  record WorkloadMix(YcsbWorkload workload, KeyDistribution distribution) {}

  private final InsertedRecordCounter dataset;
  private final @Nullable WorkloadMix mix;
  private final int recordLimit;
  private final boolean rehearses;
  private final long nanos;
  private final SplittableRandom seeds;
  private final long startNanos = System.nanoTime();
  private final List<YcsbThreadState> players = new CopyOnWriteArrayList<>();
  private final ThreadLocal<YcsbThreadState> player = ThreadLocal.withInitial(this::newPlayer);

  private YcsbPhase(
      InsertedRecordCounter dataset,
      @Nullable WorkloadMix mix,
      int recordLimit,
      boolean rehearses,
      long nanos,
      long seed) {
    this.rehearses = rehearses;
    this.dataset = dataset;
    this.mix = mix;
    this.recordLimit = recordLimit;
    this.nanos = nanos;
    seeds = new SplittableRandom(seed);
  }

  static YcsbPhase filling(InsertedRecordCounter dataset, int records) {
    return new YcsbPhase(dataset, null, records, false, Long.MAX_VALUE, 0);
  }

  static YcsbPhase of(InsertedRecordCounter dataset, WorkloadMix mix, double seconds, long seed) {
    return new YcsbPhase(dataset, mix, Integer.MAX_VALUE, false, (long) (seconds * 1e9), seed);
  }

  /** It updates where the mix would insert, so a faster database is not left with more data. */
  static YcsbPhase rehearsing(
      InsertedRecordCounter dataset, WorkloadMix mix, double seconds, long seed) {
    return new YcsbPhase(dataset, mix, 0, true, (long) (seconds * 1e9), seed);
  }

  /** An operation, whose clock runs from now; null once the spell is over. */
  public @Nullable YcsbOperation next() {
    long nowNanos = System.nanoTime();
    if (nowNanos - startNanos >= nanos) {
      return null;
    }
    YcsbThreadState mine = player.get();
    YcsbOperationKind kind =
        mix == null ? YcsbOperationKind.INSERT : mix.workload.kindAt(mine.random.nextDouble());
    kind = rehearses && kind == YcsbOperationKind.INSERT ? YcsbOperationKind.UPDATE : kind;
    long record =
        kind == YcsbOperationKind.INSERT ? dataset.take(recordLimit) : mine.popularity.nextKey();
    int scanItems = kind == YcsbOperationKind.SCAN ? 1 + mine.random.nextInt(MAX_SCAN_ITEMS) : 0;
    return record < 0 ? null : new YcsbOperation(kind, record, scanItems, nowNanos);
  }

  public void ended(YcsbOperation operation) {
    long nowNanos = System.nanoTime();
    YcsbThreadState mine = player.get();
    mine.latencies.record(nowNanos - operation.startNanos());
    long interval = (nowNanos - startNanos) / Math.max(1, nanos / INTERVALS);
    if (interval < INTERVALS) {
      mine.endedIn[(int) interval]++;
    }
    if (operation.kind() == YcsbOperationKind.INSERT) {
      dataset.acknowledge((int) operation.record());
    }
  }

  LatencyHistogram latencies() {
    var all = new LatencyHistogram();
    players.forEach(each -> all.add(each.latencies));
    return all;
  }

  double operationsPerSecondIn(int interval) {
    long ended = players.stream().mapToLong(each -> each.endedIn[interval]).sum();
    return (double) ended * INTERVALS * 1e9 / (double) nanos;
  }

  private synchronized YcsbThreadState newPlayer() {
    var added =
        new YcsbThreadState(
            seeds.split(),
            popularity(seeds.nextLong()),
            new LatencyHistogram(),
            new long[INTERVALS]);
    players.add(added);
    return added;
  }

  private KeyPopularity popularity(long seed) {
    int records = Math.max(1, dataset.stored());
    if (mix == null || mix.distribution == KeyDistribution.UNIFORM) {
      return KeyPopularity.uniform(records, seed);
    }
    KeyPopularity ranks = KeyPopularity.zipf(records, ZIPF_EXPONENT, seed);
    return mix.workload == YcsbWorkload.D ? () -> dataset.stored() - 1 - ranks.nextKey() : ranks;
  }

  /** One thread's own, so that threads share nothing for each operation. */
  @SuppressWarnings("ArrayRecordComponent")
  private record YcsbThreadState(
      SplittableRandom random,
      KeyPopularity popularity,
      LatencyHistogram latencies,
      long[] endedIn) {}
}
