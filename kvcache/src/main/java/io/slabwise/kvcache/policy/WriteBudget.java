package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Holds flash writes to a rate, giving up the least useful first. The balance is what the rate has
 * allowed less all that was written, copies and journal included. In credit, every item is
 * admitted. In debt, as in MyNVM (EuroSys '18), only items that have been asked for again. Deep in
 * debt none is, and cleaning copies less. The balance settles where the admitted writes meet the
 * rate, so nothing needs tuning.
 */
public final class WriteBudget {
  private static final double NANOS_PER_DAY = 86_400e9;

  /** Credit is capped, or a quiet night would pay for a burst at any rate. */
  private static final double MAX_CREDIT_NANOS = 60e9;

  private final double bytesPerNano;
  private final long maxDebtBytes;
  private final LongSupplier nanoTime;
  private final LongSupplier totalWrittenBytes;
  private double balanceBytes;
  private long lastNanos;
  private long lastWrittenBytes;

  /** It starts with a little credit, so that the first writes are not turned away. */
  public WriteBudget(
      long bytesPerDay, long maxDebtBytes, LongSupplier nanoTime, LongSupplier totalWrittenBytes) {
    this.nanoTime = nanoTime;
    this.totalWrittenBytes = totalWrittenBytes;
    bytesPerNano = bytesPerDay / NANOS_PER_DAY;
    this.maxDebtBytes = maxDebtBytes;
    balanceBytes = maxDebtBytes / 4.0;
    lastNanos = nanoTime.getAsLong();
    lastWrittenBytes = totalWrittenBytes.getAsLong();
  }

  /** Brings the balance up to date, and says whether an item may go to flash. */
  public boolean admits(boolean askedForAgain) {
    long nowNanos = nanoTime.getAsLong();
    long writtenBytes = totalWrittenBytes.getAsLong();
    double maxCreditBytes = Math.max((double) maxDebtBytes, MAX_CREDIT_NANOS * bytesPerNano);
    balanceBytes =
        Math.min(maxCreditBytes, balanceBytes + (nowNanos - lastNanos) * bytesPerNano)
            - (double) (writtenBytes - lastWrittenBytes);
    lastNanos = nowNanos;
    lastWrittenBytes = writtenBytes;
    return balanceBytes >= (askedForAgain ? -maxDebtBytes : 0);
  }

  /** While the budget is far overdrawn, has a cleaning copy only the most wanted items. */
  public @Nullable Cleaning restrain(@Nullable Cleaning cleaning) {
    if (cleaning == null || cleaning.keep() == Keep.NONE || balanceBytes >= -maxDebtBytes / 2.0) {
      return cleaning;
    }
    return new Cleaning(cleaning.victim(), Keep.HIT_TWICE);
  }
}
