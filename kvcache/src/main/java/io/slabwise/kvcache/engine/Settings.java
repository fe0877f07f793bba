package io.slabwise.kvcache.engine;

import static java.util.Objects.requireNonNullElse;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.VictimChooser;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The engine's options, named as on the command line. Settings that no device could make good are
 * refused here, once; the rest of the engine relies on that.
 *
 * @param sizeBytes the size of each device file, or how much of each drive to use
 * @param hostBytes the part of the memory that the program around the engine keeps for itself
 * @param maxItemBytes the largest value
 * @param scans whether a store keeps its keys in order
 * @param stateDir null for beside a device file, or else the user's state folder
 * @param removedDevice the name of a device whose items the start moves to the others, or null
 * @param maxDowntime null for never
 * @param writeBudgetBytesPerDay 0 for none
 * @param writeBudgetDrivesPerDay the budget as writes of the whole flash; 0 for none
 * @param trainsDictionary for experiments: whether compression may use a dictionary
 * @param maxPaddingShare for experiments: how much of a page may be skipped to shorten a read
 * @param leastGranuleBytes for experiments: spaces new records as on a far larger drive
 * @param levelsWear for experiments: whether wear is levelled on drives that leave it to the host
 * @param keepsWriteOrder for experiments: whether the slabs of a write stream are cleaned in order
 * @param victimChooser for experiments: replaces {@code gc}; an instance serves one engine
 * @param provisioning for experiments: replaces {@code ops}; an instance serves one engine
 */
public record Settings(
    long sizeBytes,
    long slabBytes,
    long memoryBytes,
    long bufferBytes,
    long hostBytes,
    int maxItemBytes,
    int threads,
    Mode mode,
    boolean scans,
    Durability durability,
    @Nullable Path stateDir,
    @Nullable String removedDevice,
    @Nullable Duration maxDowntime,
    Profile profile,
    Layout layout,
    CleaningRule gc,
    ProvisioningRule ops,
    Compression compress,
    long writeBudgetBytesPerDay,
    double writeBudgetDrivesPerDay,
    boolean trainsDictionary,
    double maxPaddingShare,
    int leastGranuleBytes,
    boolean levelsWear,
    boolean keepsWriteOrder,
    @Nullable VictimChooser victimChooser,
    @Nullable Provisioning provisioning) {
  /** As a size: the engine chooses, or takes what the device already has. */
  public static final long AUTO = 0;

  public static final Settings DEFAULTS = builder().build();

  private static final int HIGHEST_ITEM_LIMIT_BYTES = 128 << 20;

  private static final int USUAL_ITEM_LIMIT_BYTES = 1 << 20;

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

  /** How the spare space is sized. */
  public enum ProvisioningRule {
    QUEUING,
    HEURISTIC,
    STATIC
  }

  public Settings {
    refuseIf(threads < 1, "--threads is " + threads + "; give at least 1");
    refuseIf(
        maxItemBytes < 1 || maxItemBytes > HIGHEST_ITEM_LIMIT_BYTES,
        "the item limit is " + maxItemBytes + " bytes; give one from 1 to 128M");
    if (Guarantees.of(mode, durability).mayEvict()) {
      refuseIf(scans, "only a store can be scanned; give --mode store, or turn scans off");
    } else {
      refuseIf(
          gc == CleaningRule.LOCALITY,
          "--gc locality evicts, which a store never does; leave it out");
      refuseIf(
          writeBudgetBytesPerDay > 0 || writeBudgetDrivesPerDay > 0,
          "--write-budget turns writes away, which a store never does; leave it out");
    }
  }

  public static Builder builder() {
    return new Builder();
  }

  public Guarantees guarantees() {
    return Guarantees.of(mode, durability);
  }

  /** Whether items are evicted by their learned worth. */
  public boolean learnsWorth() {
    return guarantees().mayEvict()
        && gc == CleaningRule.ADAPTIVE
        && profile == Profile.DEFAULT
        && victimChooser == null;
  }

  /** Whether the engine chooses how much may wait to be written, and no answer waits for it. */
  public boolean hasElasticBuffer() {
    return bufferBytes == AUTO && profile != Profile.PAPER && !guarantees().mustCommit();
  }

  /** The record of the longest key with the largest value. */
  public int maxRecordBytes() {
    return RecordLayout.bytesFor(Request.MAX_KEY_BYTES, maxItemBytes);
  }

  private static void refuseIf(boolean wrong, String message) {
    if (wrong) {
      throw new ConfigException(message);
    }
  }

  /** Starts from the defaults. It may build more than once. */
  public static final class Builder {
    private long sizeBytes = AUTO;
    private long slabBytes = AUTO;
    private @Nullable Long memoryBytes;
    private long bufferBytes = AUTO;
    private long hostBytes;
    private int maxItemBytes = USUAL_ITEM_LIMIT_BYTES;
    private int threads = 1;
    private Mode mode = Mode.CACHE;
    private boolean scans;
    private @Nullable Durability durability;
    private @Nullable Path stateDir;
    private @Nullable String removedDevice;
    private @Nullable Duration maxDowntime = Duration.ofHours(1);
    private Profile profile = Profile.DEFAULT;
    private @Nullable Layout layout;
    private CleaningRule gc = CleaningRule.ADAPTIVE;
    private ProvisioningRule ops = ProvisioningRule.QUEUING;
    private Compression compress = Compression.NONE;
    private long writeBudgetBytesPerDay;
    private double writeBudgetDrivesPerDay;
    private boolean trainsDictionary = true;
    private double maxPaddingShare = 1.0 / 16;
    private int leastGranuleBytes = Long.BYTES;
    private boolean levelsWear = true;
    private boolean keepsWriteOrder = true;
    private @Nullable VictimChooser victimChooser;
    private @Nullable Provisioning provisioning;

    private Builder() {}

    public Builder sizeBytes(long value) {
      sizeBytes = value;
      return this;
    }

    public Builder slabBytes(long value) {
      slabBytes = value;
      return this;
    }

    public Builder memoryBytes(long value) {
      memoryBytes = value;
      return this;
    }

    public Builder bufferBytes(long value) {
      bufferBytes = value;
      return this;
    }

    public Builder hostBytes(long value) {
      hostBytes = value;
      return this;
    }

    public Builder maxItemBytes(int value) {
      maxItemBytes = value;
      return this;
    }

    public Builder threads(int value) {
      threads = value;
      return this;
    }

    public Builder mode(Mode value) {
      mode = value;
      return this;
    }

    public Builder scans(boolean value) {
      scans = value;
      return this;
    }

    /** Null for buffered in a cache and sync in a store. */
    public Builder durability(@Nullable Durability value) {
      durability = value;
      return this;
    }

    public Builder stateDir(@Nullable Path value) {
      stateDir = value;
      return this;
    }

    public Builder removedDevice(@Nullable String value) {
      removedDevice = value;
      return this;
    }

    public Builder maxDowntime(@Nullable Duration value) {
      maxDowntime = value;
      return this;
    }

    public Builder profile(Profile value) {
      profile = value;
      return this;
    }

    /** Null for the profile's. */
    public Builder layout(@Nullable Layout value) {
      layout = value;
      return this;
    }

    public Builder gc(CleaningRule value) {
      gc = value;
      return this;
    }

    public Builder ops(ProvisioningRule value) {
      ops = value;
      return this;
    }

    public Builder compress(Compression value) {
      compress = value;
      return this;
    }

    public Builder writeBudgetBytesPerDay(long value) {
      writeBudgetBytesPerDay = value;
      return this;
    }

    public Builder writeBudgetDrivesPerDay(double value) {
      writeBudgetDrivesPerDay = value;
      return this;
    }

    public Builder trainsDictionary(boolean value) {
      trainsDictionary = value;
      return this;
    }

    public Builder maxPaddingShare(double value) {
      maxPaddingShare = value;
      return this;
    }

    public Builder leastGranuleBytes(int value) {
      leastGranuleBytes = value;
      return this;
    }

    public Builder levelsWear(boolean value) {
      levelsWear = value;
      return this;
    }

    public Builder keepsWriteOrder(boolean value) {
      keepsWriteOrder = value;
      return this;
    }

    public Builder victimChooser(@Nullable VictimChooser value) {
      victimChooser = value;
      return this;
    }

    public Builder provisioning(@Nullable Provisioning value) {
      provisioning = value;
      return this;
    }

    public Settings build() {
      return new Settings(
          sizeBytes,
          slabBytes,
          memoryBytes != null ? memoryBytes : defaultMemoryBytes(),
          bufferBytes,
          hostBytes,
          maxItemBytes,
          threads,
          mode,
          scans,
          requireNonNullElse(durability, Guarantees.defaultDurability(mode)),
          stateDir,
          removedDevice,
          maxDowntime,
          profile,
          requireNonNullElse(layout, profile == Profile.PAPER ? Layout.CLASSES : Layout.PACKED),
          gc,
          ops,
          compress,
          writeBudgetBytesPerDay,
          writeBudgetDrivesPerDay,
          trainsDictionary,
          maxPaddingShare,
          leastGranuleBytes,
          levelsWear,
          keepsWriteOrder,
          victimChooser,
          provisioning);
    }

    /** 256 MiB, or more where the buffers for a high item limit would leave too little of that. */
    private long defaultMemoryBytes() {
      long usualBytes = 256L << 20;
      if (maxItemBytes <= USUAL_ITEM_LIMIT_BYTES) {
        return usualBytes;
      }
      // The DRAM tier and a frame hold five items. Each thread and cleaning read one, which
      // may take half as much again, and may have to expand or compress it.
      double items = 5 + (threads + 1) * (compress == Compression.NONE ? 1.5 : 3);
      return Math.max(usualBytes, hostBytes + (long) (items * maxItemBytes) + usualBytes / 4);
    }
  }
}
