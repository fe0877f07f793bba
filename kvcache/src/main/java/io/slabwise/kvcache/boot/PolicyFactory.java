package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.policy.CopyOnlyCleaning;
import io.slabwise.kvcache.policy.DeadRecordLimit;
import io.slabwise.kvcache.policy.HeuristicProvisioning;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.PaperCleaning;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.QueuingProvisioning;
import io.slabwise.kvcache.policy.StaticProvisioning;
import io.slabwise.kvcache.policy.UseStates;
import io.slabwise.kvcache.policy.VictimChooser;
import io.slabwise.kvcache.policy.WorthModel;
import io.slabwise.kvcache.policy.WriteBudget;
import io.slabwise.kvcache.policy.WriteOrder;
import org.jspecify.annotations.Nullable;

/** The policies that the settings name, with each profile's figures. */
final class PolicyFactory {
  private static final double STATIC_SHARE = 0.25;
  private static final double PAPER_GAP_SHARE = 0.15;
  private static final double GAP_SHARE = 0.005;
  private static final double MAX_QUEUE_SHARE = 0.03;
  private static final double STALL_PROBABILITY = 0.01;

  private static final int MAX_DEBT_SLABS = 4;

  private PolicyFactory() {}

  /** Null unless the cache learns. An index entry gives it what its address and tag leave. */
  static @Nullable WorthModel worthModel(Settings settings, RecordAddresses addresses) {
    boolean hasRoom = addresses.bits() - SizeClass.BITS <= Granules.PLACE_BITS_FOR_SIX;
    return settings.learnsWorth()
        ? new WorthModel(hasRoom ? UseStates.SIX_BITS : UseStates.FOUR_BITS)
        : null;
  }

  static VictimChooser victimChooser(
      Settings settings, @Nullable WorthModel model, int writeStreams) {
    var order = new WriteOrder(settings.keepsWriteOrder() ? writeStreams : 0);
    if (!settings.guarantees().mayEvict()) {
      return new CopyOnlyCleaning(order);
    }
    if (settings.victimChooser() != null) {
      return settings.victimChooser();
    }
    return model != null ? new LearnedCleaning(model, order) : new PaperCleaning(settings.gc());
  }

  /** The paper's rules and a user's own clean only when their watermarks say so. */
  static boolean cleansUnprompted(Settings settings) {
    return settings.gc() == CleaningRule.ADAPTIVE
        && !isPaper(settings)
        && settings.victimChooser() == null
        && settings.provisioning() == null;
  }

  static DeadRecordLimit deadRecordLimit(Settings settings) {
    return cleansUnprompted(settings) ? DeadRecordLimit.USUAL : DeadRecordLimit.NONE;
  }

  static Provisioning provisioning(Settings settings) {
    if (settings.provisioning() != null) {
      return settings.provisioning();
    }
    double gapShare = isPaper(settings) ? PAPER_GAP_SHARE : GAP_SHARE;
    return switch (settings.ops()) {
      case STATIC -> new StaticProvisioning(STATIC_SHARE, gapShare);
      case HEURISTIC -> new HeuristicProvisioning(gapShare);
      case QUEUING ->
          isPaper(settings)
              ? QueuingProvisioning.mean(STATIC_SHARE, gapShare)
              : QueuingProvisioning.tail(STALL_PROBABILITY, MAX_QUEUE_SHARE, gapShare);
    };
  }

  static @Nullable WriteBudget budget(Settings settings, FlashDrives flash, long flashBytes) {
    long bytesPerDay =
        settings.writeBudgetBytesPerDay()
            + (long) (settings.writeBudgetDrivesPerDay() * (double) flashBytes);
    // The debt must span a few cleanings, each of which writes up to a slab at once.
    long maxDebtBytes = MAX_DEBT_SLABS * flash.slabBytes();
    return bytesPerDay == 0
        ? null
        : new WriteBudget(
            bytesPerDay,
            maxDebtBytes,
            flash.loop()::nanoTime,
            () -> flash.stats().get(Stat.FLASH_BYTES_WRITTEN));
  }

  private static boolean isPaper(Settings settings) {
    return settings.profile() == Settings.Profile.PAPER;
  }
}
