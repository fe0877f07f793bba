package io.slabwise.experiments.testbed;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.PaperCleaning;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/**
 * One of the systems that an experiment compares. All of them are this project's engine.
 *
 * @param copyMicros what it takes the prototype's cleaning thread to copy one item
 * @param configure changes the settings of the paper's profile, once for each run
 */
public record Scheme(
    String name, Kind kind, double copyMicros, Consumer<Settings.Builder> configure) {
  /** The drive under the engine, and whether requests wait for it. */
  public enum Kind {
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

  public static final Scheme DIDACACHE = paper("DIDACache", settings -> {});
  public static final Scheme DIDACACHE_SPACE =
      cleaning("DIDACache-Space", Kind.OPEN_CHANNEL, PaperCleaning.SPACE);
  public static final Scheme DIDACACHE_LOCALITY =
      cleaning("DIDACache-Locality", Kind.OPEN_CHANNEL, PaperCleaning.LOCALITY);
  public static final Scheme FATCACHE_GREEDY =
      cleaning("Fatcache-Greedy", Kind.CONVENTIONAL, FatcacheCleaning.GREEDY_COPY);
  public static final Scheme FATCACHE_KICK =
      cleaning("Fatcache-Kick", Kind.CONVENTIONAL, FatcacheCleaning.GREEDY_DROP);
  public static final Scheme FATCACHE_FIFO =
      cleaning("Fatcache-FIFO", Kind.CONVENTIONAL, FatcacheCleaning.FIFO_COPY);
  public static final Scheme FATCACHE_ASYNC =
      cleaning("Fatcache-Async", Kind.CONVENTIONAL, FatcacheCleaning.FIFO_DROP);
  public static final Scheme FATCACHE_SYNC =
      cleaning("Fatcache-Sync", Kind.CONVENTIONAL_SYNCHRONOUS, FatcacheCleaning.FIFO_DROP);

  /** What {@code slabwise serve} does when it is given no options. */
  public static final Scheme DEFAULT =
      paper("default", settings -> settings.profile(Settings.Profile.DEFAULT));

  /** The paper's system, changed. */
  public static Scheme paper(String name, Consumer<Settings.Builder> change) {
    return new Scheme(name, Kind.OPEN_CHANNEL, COPY_MICROS, change);
  }

  /** A better Fatcache than the real one, which never sends TRIM. */
  public Scheme withTrim() {
    return kind == Kind.CONVENTIONAL
        ? new Scheme(name, Kind.CONVENTIONAL_WITH_TRIM, copyMicros, configure)
        : this;
  }

  public Scheme withCopyMicros(double micros) {
    return new Scheme(name, kind, micros, configure);
  }

  /** The schemes with these names, in any letter case, or all if there are no names. */
  static List<Scheme> choose(List<Scheme> all, List<String> names) {
    for (String name : names) {
      if (all.stream().noneMatch(scheme -> scheme.name.equalsIgnoreCase(name))) {
        String known = all.stream().map(Scheme::name).collect(Collectors.joining(", "));
        throw new ConfigException("there is no scheme '%s'; choose from %s".formatted(name, known));
      }
    }
    return all.stream()
        .filter(scheme -> names.isEmpty() || names.stream().anyMatch(scheme.name::equalsIgnoreCase))
        .toList();
  }

  private static Scheme cleaning(String name, Kind kind, CleaningPolicy policy) {
    return new Scheme(name, kind, COPY_MICROS, settings -> settings.cleaningPolicy(policy));
  }
}
