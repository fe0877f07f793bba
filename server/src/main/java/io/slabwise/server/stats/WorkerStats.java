package io.slabwise.server.stats;

import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLongArray;
import org.HdrHistogram.AtomicHistogram;
import org.HdrHistogram.Histogram;

/** One worker's figures. Only that worker writes them, so counting takes no atomic instruction. */
@SuppressWarnings("EnumOrdinal")
public final class WorkerStats {
  static final long LONGEST_NANOS = 60_000_000_000L;
  static final int SIGNIFICANT_DIGITS = 2;

  final Map<LatencyCategory, Histogram> latencyNanos = new EnumMap<>(LatencyCategory.class);
  private final AtomicLongArray counts = new AtomicLongArray(ServerCounter.values().length);
  private long requests;

  WorkerStats() {
    for (LatencyCategory kind : LatencyCategory.values()) {
      latencyNanos.put(kind, new AtomicHistogram(LONGEST_NANOS, SIGNIFICANT_DIGITS));
    }
  }

  public void count(ServerCounter counter) {
    add(counter, 1);
  }

  public void add(ServerCounter counter, long amount) {
    counts.setOpaque(counter.ordinal(), counts.getPlain(counter.ordinal()) + amount);
  }

  /** Counts a request, and returns how many came before it. */
  public long countRequest() {
    return requests++;
  }

  public void time(LatencyCategory kind, long nanos) {
    Objects.requireNonNull(latencyNanos.get(kind)).recordValue(Math.min(nanos, LONGEST_NANOS));
  }

  long get(ServerCounter counter) {
    return counts.getOpaque(counter.ordinal());
  }
}
