package io.slabwise.kvcache.recovery;

import io.slabwise.libssd.IoLoop;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs each stage of a salvage, and every few seconds how far it has come. */
public final class SalvageProgress {
  private static final Logger LOG = LoggerFactory.getLogger(SalvageProgress.class);
  private static final long PERIOD_NANOS = 2_000_000_000L;

  private final IoLoop loop;
  private String stage = "";
  private long reportedAtNanos;

  public SalvageProgress(IoLoop loop) {
    this.loop = loop;
  }

  public void begin(String newStage) {
    stage = newStage;
    reportedAtNanos = loop.nanoTime();
    LOG.info("{}", stage);
  }

  void reach(long done, long total) {
    if (loop.nanoTime() - reportedAtNanos >= PERIOD_NANOS) {
      reportedAtNanos = loop.nanoTime();
      LOG.info("{}: {}%", stage, 100 * done / Math.max(1, total));
    }
  }
}
