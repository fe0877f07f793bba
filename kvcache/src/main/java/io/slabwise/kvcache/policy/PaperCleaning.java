package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.policy.Cleaning.Keep;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The three policies of DIDACache (FAST '17), section 4.1.3. They prefer the idlest channel. */
public final class PaperCleaning implements VictimChooser {
  /** Copying a fuller slab would write nine bytes to free one. */
  private static final double MAX_LIVE_SHARE = 0.9;

  private final CleaningRule rule;
  private final SlabQueue coldest = new SlabQueue(slab -> (double) slab.usedOrder());
  private final SlabQueue emptiest =
      new SlabQueue(
          slab -> slab.liveShare() <= MAX_LIVE_SHARE ? slab.liveShare() : Double.POSITIVE_INFINITY);

  public PaperCleaning(CleaningRule rule) {
    this.rule = rule;
  }

  @Override
  public List<FullSlabListener> listeners() {
    return List.of(coldest, emptiest);
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    Cleaning drop = Cleaning.of(coldest.first(flash.idlestChannel()), Keep.NONE);
    SlabView victim = emptiest.first(flash.idlestChannel());
    Cleaning copy =
        Cleaning.of(victim != null ? victim : emptiest.first(flash.channels()), Keep.ALL);
    return switch (rule) {
      case ADAPTIVE -> flash.isBelowLowWatermark() ? drop : copy;
      case SPACE -> copy == null && flash.isBelowLowWatermark() ? drop : copy;
      case LOCALITY -> drop;
    };
  }
}
