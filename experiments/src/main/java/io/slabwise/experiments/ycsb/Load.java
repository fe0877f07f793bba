package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.report.Latencies;
import io.slabwise.experiments.workload.Popularity;
import io.slabwise.experiments.ycsb.Operation.Kind;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/** One spell of operations, which any thread may draw from, and how long they took. */
public final class Load {
  static final int INTERVALS = 20;

  private static final int MAX_SCAN_ITEMS = 100;
  private static final double ZIPF_EXPONENT = 0.99;

  /** Which operations on which records. */
  record Mix(Workload workload, Distribution distribution) {}

  private final Dataset dataset;
  private final @Nullable Mix mix;
  private final int recordLimit;
  private final boolean rehearses;
  private final long nanos;
  private final SplittableRandom seeds;
  private final long startNanos = System.nanoTime();
  private final List<Player> players = new CopyOnWriteArrayList<>();
  private final ThreadLocal<Player> player = ThreadLocal.withInitial(this::newPlayer);

  private Load(
      Dataset dataset,
      @Nullable Mix mix,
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

  static Load filling(Dataset dataset, int records) {
    return new Load(dataset, null, records, false, Long.MAX_VALUE, 0);
  }

  static Load of(Dataset dataset, Mix mix, double seconds, long seed) {
    return new Load(dataset, mix, Integer.MAX_VALUE, false, (long) (seconds * 1e9), seed);
  }

  /** It updates where the mix would insert, so a faster database is not left with more data. */
  static Load rehearsing(Dataset dataset, Mix mix, double seconds, long seed) {
    return new Load(dataset, mix, 0, true, (long) (seconds * 1e9), seed);
  }

  /** An operation, whose clock runs from now; null once the spell is over. */
  public @Nullable Operation next() {
    long nowNanos = System.nanoTime();
    if (nowNanos - startNanos >= nanos) {
      return null;
    }
    Player mine = player.get();
    Kind kind = mix == null ? Kind.INSERT : mix.workload.kindAt(mine.random.nextDouble());
    kind = rehearses && kind == Kind.INSERT ? Kind.UPDATE : kind;
    long record = kind == Kind.INSERT ? dataset.take(recordLimit) : mine.popularity.nextKey();
    int scanItems = kind == Kind.SCAN ? 1 + mine.random.nextInt(MAX_SCAN_ITEMS) : 0;
    return record < 0 ? null : new Operation(kind, record, scanItems, nowNanos);
  }

  public void ended(Operation operation) {
    long nowNanos = System.nanoTime();
    Player mine = player.get();
    mine.latencies.record(nowNanos - operation.startNanos());
    long interval = (nowNanos - startNanos) / Math.max(1, nanos / INTERVALS);
    if (interval < INTERVALS) {
      mine.endedIn[(int) interval]++;
    }
    if (operation.kind() == Kind.INSERT) {
      dataset.acknowledge((int) operation.record());
    }
  }

  Latencies latencies() {
    var all = new Latencies();
    players.forEach(each -> all.add(each.latencies));
    return all;
  }

  double operationsPerSecondIn(int interval) {
    long ended = players.stream().mapToLong(each -> each.endedIn[interval]).sum();
    return (double) ended * INTERVALS * 1e9 / (double) nanos;
  }

  private synchronized Player newPlayer() {
    var added =
        new Player(
            seeds.split(), popularity(seeds.nextLong()), new Latencies(), new long[INTERVALS]);
    players.add(added);
    return added;
  }

  private Popularity popularity(long seed) {
    int records = Math.max(1, dataset.stored());
    if (mix == null || mix.distribution == Distribution.UNIFORM) {
      return Popularity.uniform(records, seed);
    }
    Popularity ranks = Popularity.zipf(records, ZIPF_EXPONENT, seed);
    return mix.workload == Workload.D ? () -> dataset.stored() - 1 - ranks.nextKey() : ranks;
  }

  /** One thread's own, so that threads share nothing for each operation. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Player(
      SplittableRandom random, Popularity popularity, Latencies latencies, long[] endedIn) {}
}
