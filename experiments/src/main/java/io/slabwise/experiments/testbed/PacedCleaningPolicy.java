package io.slabwise.experiments.testbed;

import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.FullSlabListener;
import io.slabwise.kvcache.policy.VictimChooser;
import io.slabwise.libssd.IoLoop;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Holds a policy's copying to the pace of the prototype's one cleaning thread (section 5.5), which
 * simulated time would otherwise give for nothing. Below the low watermark it holds nothing back: a
 * policy that copies even then would make writes wait, and copy just as much.
 */
final class PacedCleaningPolicy implements VictimChooser {
  /** The engine cleans in bursts, so this many slabs' worth of idle time may be saved up. */
  private static final int BURST_SLABS = 16;

  private final VictimChooser policy;
  private final IoLoop clock;
  private final double nanosPerFullSlab;
  private long idleAtNanos = Long.MIN_VALUE;

  PacedCleaningPolicy(VictimChooser policy, IoLoop clock, double nanosPerFullSlab) {
    this.policy = policy;
    this.clock = clock;
    this.nanosPerFullSlab = nanosPerFullSlab;
  }

  @Override
  public List<FullSlabListener> listeners() {
    return policy.listeners();
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    Cleaning cleaning = policy.choose(flash);
    if (cleaning == null || cleaning.keep() == Cleaning.Keep.NONE) {
      return cleaning;
    }
    long nowNanos = clock.nanoTime();
    if (nowNanos < idleAtNanos && !flash.isBelowLowWatermark()) {
      return null;
    }
    long earliestNanos = nowNanos - (long) (BURST_SLABS * nanosPerFullSlab);
    long startNanos = Math.min(nowNanos, Math.max(idleAtNanos, earliestNanos));
    idleAtNanos = startNanos + (long) (cleaning.victim().liveShare() * nanosPerFullSlab);
    return cleaning;
  }
}
