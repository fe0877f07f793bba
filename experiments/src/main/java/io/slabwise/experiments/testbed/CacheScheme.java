package io.slabwise.experiments.testbed;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.CleaningPolicyAdapter;
import io.slabwise.kvcache.policy.CleaningRule;
import java.util.function.Consumer;

/**
 * One of the systems that an experiment compares. All of them are this project's engine.
 *
 * @param copyMicros what it takes the prototype's cleaning thread to copy one item
 * @param configure changes the settings of the paper's profile, once for each run
 */
public record CacheScheme(
    String name, SchemeDriveKind kind, double copyMicros, Consumer<Settings.Builder> configure) {
  /** The drive under the engine, and whether requests wait for it. */
  public enum SchemeDriveKind {
    OPEN_CHANNEL,
    /** The drive hides the static reserve, and is not told which slabs are free. */
    CONVENTIONAL,
    /** The cache keeps the static reserve, and lends it to the drive with TRIM. */
    CONVENTIONAL_WITH_TRIM,
    /** No request starts while slabs are being flushed or cleaned. */
    CONVENTIONAL_SYNCHRONOUS
  }

  /** The paper gives no figure. The prototype copies an item by setting it again. */
  public static final int COPY_MICROS = Testbed.SERVICE_MICROS;

  public static final CacheScheme DIDACACHE = paper("DIDACache", settings -> {});
  public static final CacheScheme DIDACACHE_SPACE =
      paper("DIDACache-Space", settings -> settings.gc(CleaningRule.SPACE));
  public static final CacheScheme DIDACACHE_LOCALITY =
      paper("DIDACache-Locality", settings -> settings.gc(CleaningRule.LOCALITY));
  public static final CacheScheme FATCACHE_GREEDY =
      cleaning("Fatcache-Greedy", SchemeDriveKind.CONVENTIONAL, FatcacheCleaning.GREEDY_COPY);
  public static final CacheScheme FATCACHE_KICK =
      cleaning("Fatcache-Kick", SchemeDriveKind.CONVENTIONAL, FatcacheCleaning.GREEDY_DROP);
  public static final CacheScheme FATCACHE_FIFO =
      cleaning("Fatcache-FIFO", SchemeDriveKind.CONVENTIONAL, FatcacheCleaning.FIFO_COPY);
  public static final CacheScheme FATCACHE_ASYNC =
      cleaning("Fatcache-Async", SchemeDriveKind.CONVENTIONAL, FatcacheCleaning.FIFO_DROP);
  public static final CacheScheme FATCACHE_SYNC =
      cleaning(
          "Fatcache-Sync", SchemeDriveKind.CONVENTIONAL_SYNCHRONOUS, FatcacheCleaning.FIFO_DROP);

  /** What {@code slabwise serve} does when it is given no options. */
  public static final CacheScheme DEFAULT =
      paper("default", settings -> settings.profile(Settings.Profile.DEFAULT));

  /** DIDACache on an open-channel drive, with some of its settings changed. */
  public static CacheScheme paper(String name, Consumer<Settings.Builder> change) {
    return new CacheScheme(name, SchemeDriveKind.OPEN_CHANNEL, COPY_MICROS, change);
  }

  /** A better Fatcache than the real one, which never sends TRIM. */
  public CacheScheme withTrim() {
    return kind == SchemeDriveKind.CONVENTIONAL
        ? new CacheScheme(name, SchemeDriveKind.CONVENTIONAL_WITH_TRIM, copyMicros, configure)
        : this;
  }

  public CacheScheme withCopyMicros(double micros) {
    return new CacheScheme(name, kind, micros, configure);
  }

  private static CacheScheme cleaning(String name, SchemeDriveKind kind, CleaningPolicy policy) {
    return new CacheScheme(
        name,
        kind,
        COPY_MICROS,
        settings -> settings.victimChooser(new CleaningPolicyAdapter(policy)));
  }
}
