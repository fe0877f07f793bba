package io.slabwise.server.stats;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;
import org.HdrHistogram.Histogram;

/** One worker's figures. Only that worker writes them, so counting takes no atomic instruction. */
public final class WorkerStats {
  private static final long LONGEST_NANOS = 60_000_000_000L;

  private final AtomicLongArray counts = new AtomicLongArray(ServerCounter.values().length);

  @GuardedBy("this")
  private final Map<LatencyCategory, Histogram> latencies = new EnumMap<>(LatencyCategory.class);

  private int untilSample;

  public void count(ServerCounter counter) {
    add(counter, 1);
  }

  @SuppressWarnings("EnumOrdinal")
  public void add(ServerCounter counter, long amount) {
    counts.setOpaque(counter.ordinal(), counts.getPlain(counter.ordinal()) + amount);
  }

  /** Whether the next request is one of those that are timed. */
  public boolean takesSample() {
    if (--untilSample > 0) {
      return false;
    }
    untilSample = LatencyCategory.SAMPLE_PERIOD;
    return true;
  }

  public synchronized void time(LatencyCategory kind, long nanos) {
    latencies
        .computeIfAbsent(kind, unused -> newHistogram())
        .recordValue(Math.min(nanos, LONGEST_NANOS));
  }

  @SuppressWarnings("EnumOrdinal")
  long get(ServerCounter counter) {
    return counts.getOpaque(counter.ordinal());
  }

  synchronized void addTo(Histogram sum, LatencyCategory kind) {
    Histogram mine = latencies.get(kind);
    if (mine != null) {
      sum.add(mine);
    }
  }

  static Histogram newHistogram() {
    return new Histogram(LONGEST_NANOS, 2);
  }
}
