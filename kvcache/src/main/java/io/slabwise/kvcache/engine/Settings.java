package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.Provisioning;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The engine's options, named as on the command line. Set them before the engine opens. */
public final class Settings {
  /** As a size: the engine chooses, or takes what the device already has. */
  public static final long AUTO = 0;

  /** What happens when the flash is full. */
  public enum Mode {
    /** Items are evicted. */
    CACHE,
    /** Writes are refused. An acknowledged write is never lost. */
    STORE
  }

  /** When a write is acknowledged. */
  public enum Durability {
    /** Once it is in memory and its tombstones would survive the death of the process. */
    BUFFERED,
    /** Once it would survive a power cut. */
    SYNC
  }

  /** Whose defaults fill in the options left unset. */
  public enum Profile {
    DEFAULT,
    PAPER
  }

  /** How records share slabs. */
  public enum Layout {
    PACKED,
    CLASSES
  }

  /** How a slab to clean is chosen. */
  public enum Gc {
    ADAPTIVE,
    SPACE,
    LOCALITY
  }

  /** How the spare space is sized. */
  public enum Ops {
    QUEUING,
    HEURISTIC,
    STATIC
  }

  /** How values are stored on flash. */
  public enum Compress {
    NONE,
    ZSTD
  }

  /** The size of each device file, or how much of each drive to use. */
  public long sizeBytes = AUTO;

  public long slabBytes = AUTO;
  public long memoryBytes = 256L << 20;
  public long bufferBytes = AUTO;

  /** The part of {@link #memoryBytes} that the program around the engine keeps for itself. */
  public long hostBytes;

  /** The largest value. */
  public int maxItemBytes = 1 << 20;

  public int threads = 1;
  public Mode mode = Mode.CACHE;

  /** Whether a store keeps its keys in order. */
  public boolean scans;

  /** Null for the mode's: buffered for a cache, sync for a store. */
  public @Nullable Durability durability;

  /** Null for beside a device file, or else the user's state folder. */
  public @Nullable Path stateDir;

  /** Null for never. */
  public @Nullable Duration maxDowntime = Duration.ofHours(1);

  public Profile profile = Profile.DEFAULT;

  /** Null for the profile's. */
  public @Nullable Layout layout;

  public Gc gc = Gc.ADAPTIVE;
  public Ops ops = Ops.QUEUING;
  public Compress compress = Compress.NONE;

  /** The write budget as bytes a day; 0 for none. */
  public long writeBudgetBytesPerDay;

  /** The write budget as writes of the whole flash a day; 0 for none. */
  public double writeBudgetDrivesPerDay;

  /** For experiments: whether compression may use a dictionary. */
  public boolean trainsDictionary = true;

  /** For experiments: the share of a page that may be left empty to save a read a page. */
  public double maxPaddingShare = 1.0 / 16;

  /** For experiments: the least address granule of a new cache, as on drives of many terabytes. */
  public int leastGranuleBytes = Long.BYTES;

  /** For experiments: takes the place of {@link #gc}. One instance serves one engine. */
  public @Nullable CleaningPolicy cleaningPolicy;

  /** For experiments: takes the place of {@link #ops}. One instance serves one engine. */
  public @Nullable Provisioning provisioning;

  public Durability effectiveDurability() {
    if (durability != null) {
      return durability;
    }
    return mode == Mode.STORE ? Durability.SYNC : Durability.BUFFERED;
  }

  public Layout effectiveLayout() {
    if (layout != null) {
      return layout;
    }
    return profile == Profile.PAPER ? Layout.CLASSES : Layout.PACKED;
  }
}
