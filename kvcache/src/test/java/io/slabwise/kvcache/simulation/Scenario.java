package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.CrashableSsd;
import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.SimulatedFile.AfterErase;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.LeastMemory;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ReleasedImage;
import io.slabwise.kvcache.policy.CleaningRule;
import io.slabwise.libssd.Geometry;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;

/** What a seed chooses: the drives, the data, the hazards, and the settings of each start. */
final class Scenario {
  static final Duration MAX_DOWNTIME = Duration.ofMinutes(10);

  /** So few keys get values that need chains, so that the room for those has a bound. */
  static final int CHAINED_KEYS = 2;

  /** The other keys' values are no larger. */
  static final int MAX_USUAL_VALUE_BYTES = 16 << 10;

  private static final int LEAST_SLABS = 18;

  /** What may go wrong, apart from kills. */
  enum Hazard {
    POWER_CUTS,
    FAILING_OPERATIONS,
    BIT_FLIPS,
    LOST_WRITES,
    DESTROYED_RANGES,
    SPOILT_STATE_FILES,
    LOST_DRIVES,
    /** Volumes fail or are mounted late, and state files are replaced by copies. */
    HOST_FAULTS,
    /** The drives do nothing for up to eight seconds. */
    PAUSES,
    /** The disk under the drives has no room for up to eight seconds. */
    FULL_DISKS,
    /** The busiest keys share their hashes, or their tags. */
    COLLISIONS
  }

  /** How much data there is. */
  enum Load {
    /** It fits easily. */
    ROOMY,
    MORE_THAN_FLASH,
    MORE_THAN_INDEX
  }

  final boolean store;
  final int drives;
  final int slabs;
  final int slabBytes;
  final Load load;
  final int meanValueBytes;
  final int keys;
  final boolean touchesOften;

  /** Whether each process runs in a new container, with new shared memory. */
  final boolean inContainers;

  /** Whether drives join a store, and leave it. */
  final boolean changesDrives;

  /** What the first drive holds at the beginning, or null if it is blank. */
  final ImageContents image;

  final Set<Hazard> hazards = EnumSet.noneOf(Hazard.class);

  /** How many slabs a value of the first {@link #CHAINED_KEYS} keys may take. */
  final int longestChain;

  private final SplittableRandom random;
  private final boolean compresses;
  private final boolean resizes;
  private final boolean changesItemLimit;
  private final int largestGranuleBytes;
  private int highestItemLimit;
  private int fewestSlabs = Integer.MAX_VALUE;

  Scenario(SplittableRandom random) {
    this.random = random;
    store = random.nextInt(3) == 0;
    compresses = random.nextInt(6) == 0;
    changesItemLimit = random.nextBoolean();
    drives = pick(1, 1, 1, 2, 3);
    load = random.nextInt(100) == 0 ? Load.MORE_THAN_INDEX : pick(Load.ROOMY, Load.MORE_THAN_FLASH);
    for (Hazard hazard : Hazard.values()) {
      if (random.nextInt(8)
          < (hazard == Hazard.POWER_CUTS ? 6 : hazard == Hazard.HOST_FAULTS ? 2 : 1)) {
        hazards.add(hazard);
      }
    }
    if (has(Hazard.DESTROYED_RANGES)) {
      // Only the state file can tell a destroyed end of the journal from one never written.
      hazards.removeAll(Set.of(Hazard.POWER_CUTS, Hazard.SPOILT_STATE_FILES, Hazard.HOST_FAULTS));
    }
    image = load != Load.MORE_THAN_INDEX && random.nextInt(6) == 0 ? anyVersionOneImage() : null;
    resizes = load != Load.MORE_THAN_INDEX && random.nextInt(image == null ? 3 : 2) == 0;
    if (image == null) {
      slabs = load == Load.MORE_THAN_INDEX ? 64 : drives > 1 ? pick(24, 32) : pick(24, 32, 64);
      slabBytes = load == Load.MORE_THAN_INDEX ? 64 << 10 : pick(32, 32, 48, 64) << 10;
    } else {
      slabs = ReleasedImage.SLABS + (resizes ? pick(0, 8) : 0);
      slabBytes = ReleasedImage.SLAB_BYTES;
      highestItemLimit = ReleasedImage.ITEM_LIMIT_BYTES;
      // The colliding keys need another secret than the image's.
      hazards.remove(Hazard.COLLISIONS);
    }
    int flashBytes = drives * (slabs - 12) * slabBytes;
    meanValueBytes =
        switch (load) {
          case ROOMY -> image == null ? pick(60, 900) : 60;
          case MORE_THAN_FLASH -> 4000;
          case MORE_THAN_INDEX -> 8;
        };
    int wantedKeys =
        switch (load) {
          case ROOMY -> Math.min(pick(10, 200, 600), flashBytes / 4 / (meanValueBytes + 200));
          case MORE_THAN_FLASH -> 2 * flashBytes / meanValueBytes;
          case MORE_THAN_INDEX -> 40_000;
        };
    keys = image == null ? wantedKeys : Math.max(wantedKeys, image.keys.size());
    changesDrives = store && drives > 1 && random.nextBoolean();
    inContainers = random.nextInt(3) == 0;
    touchesOften = load != Load.MORE_THAN_INDEX && random.nextInt(4) == 0;
    int granuleBytes = pick(8, 8, 1 << random.nextInt(3, load == Load.MORE_THAN_FLASH ? 13 : 8));
    // A granule grows only with the flash, so a store's small items never come to fill it.
    largestGranuleBytes = store && image != null ? Math.min(256, granuleBytes) : granuleBytes;
    boolean chains = load != Load.MORE_THAN_INDEX && random.nextInt(3) == 0;
    longestChain = chains ? random.nextInt(2, (resizes ? LEAST_SLABS : slabs) / 4 + 1) : 1;
  }

  boolean has(Hazard hazard) {
    return hazards.contains(hazard);
  }

  boolean damagesFlash() {
    return has(Hazard.BIT_FLIPS) || has(Hazard.LOST_WRITES) || has(Hazard.DESTROYED_RANGES);
  }

  String nameOf(int key) {
    if (image != null && key < image.keys.size()) {
      return image.keys.get(key);
    }
    List<String> colliding =
        store && damagesFlash() ? Collisions.KEYS_OF_EQUAL_TAGS : Collisions.KEYS;
    return has(Hazard.COLLISIONS) && key < colliding.size()
        ? colliding.get(key)
        : "k".repeat(key % 97 == 5 ? 240 : 1) + key;
  }

  SimulatedDrive newDrive(int index) {
    boolean isImage = image != null && index == 0;
    if (!isImage && !has(Hazard.LOST_DRIVES) && random.nextInt(5) == 0) {
      int maxOpen = pick(2, 3, 4, 14);
      var zones =
          random.nextBoolean()
              ? new SimulatedZones(slabs, slabBytes, maxOpen, random.split())
              : SimulatedZones.awkward(
                  slabs, slabBytes, pick(4096, slabBytes / 4), maxOpen, random.split());
      if (has(Hazard.FAILING_OPERATIONS)) {
        zones.failSomeWrites();
      }
      return zones;
    }
    var faults = Faults.seeded(random.nextLong()).withJitterNanos(pick(0, 100_000, 3_000_000));
    if (has(Hazard.FAILING_OPERATIONS)) {
      double rate = pick(0.0001, 0.001);
      faults = faults.withFactoryBadShare(0.02).withFailureRates(rate, rate, rate);
    }
    if (isImage || random.nextBoolean()) {
      AfterErase left = random.nextBoolean() ? AfterErase.OLD_DATA : pick(AfterErase.values());
      return new SimulatedFile(slabs, slabBytes, faults).erasingTo(left);
    }
    var spec = CrashableSsd.strictSpec(slabs, slabBytes, pick(3, 4, 16));
    return new CrashableSsd(spec, 0, new HeapBacking(slabs * slabBytes), faults);
  }

  /** The settings of one start. A new option joins the simulation with one line here. */
  Settings newSettings(List<Geometry> geometries, String removedDevice) {
    var settings = Settings.builder();
    settings.mode(store ? Mode.STORE : Mode.CACHE);
    settings.maxItemBytes(nextItemLimit());
    settings.removedDevice(removedDevice);
    int wantedSlabs = resizes ? pick(0, slabs, random.nextInt(LEAST_SLABS, slabs + 1)) : 0;
    settings.sizeBytes((long) wantedSlabs * slabBytes);
    fewestSlabs = wantedSlabs == 0 ? fewestSlabs : Math.min(fewestSlabs, wantedSlabs);
    settings.leastGranuleBytes(pick(largestGranuleBytes, largestGranuleBytes, 8));
    settings.maxDowntime(pick(MAX_DOWNTIME, MAX_DOWNTIME.plusMinutes(5), null));
    settings.durability(pick(Durability.values()));
    settings.threads(pick(1, 1, 2, 4));
    settings.scans(store && load != Load.MORE_THAN_INDEX && random.nextBoolean());
    if (random.nextBoolean()) {
      settings.profile(pick(Settings.Profile.values()));
      settings.layout(pick(Settings.Layout.values()));
      settings.gc(store ? CleaningRule.ADAPTIVE : pick(CleaningRule.values()));
      settings.ops(pick(Settings.ProvisioningRule.values()));
      settings.bufferBytes(pick(Settings.AUTO, 32L << 10, 256L << 10));
      settings.compress(compresses ? pick(Compression.values()) : Compression.NONE);
      settings.writeBudgetBytesPerDay(store ? 0 : pick(0L, 0L, 0L, 1L << 30));
      settings.writeBudgetDrivesPerDay(store ? 0 : pick(0, 0, 0, 0, 0, 500));
      settings.trainsDictionary(pick(true, true, false));
      settings.maxPaddingShare(pick(0.0, 1.0 / 16, 0.25));
      settings.levelsWear(pick(true, true, false));
      settings.hostBytes(pick(0, 100_000));
    }
    int spareBytes = load == Load.MORE_THAN_INDEX ? pick(0, 0, 64 << 10) : pick(0, 0, 6 << 20);
    // A smaller drive may have fewer and larger buffers.
    spareBytes += resizes ? 2 << 20 : 0;
    long memoryBytes = LeastMemory.bytes(settings, geometries, largestGranuleBytes, spareBytes);
    return settings.memoryBytes(memoryBytes).build();
  }

  /** Damage can hide an item's expiry time, and version 1 did not note which slabs have any. */
  boolean removesAllExpired(Settings settings) {
    return settings.profile() == Settings.Profile.DEFAULT
        && settings.gc() == CleaningRule.ADAPTIVE
        && image == null
        && !damagesFlash()
        && !has(Hazard.FAILING_OPERATIONS)
        && !has(Hazard.LOST_DRIVES);
  }

  /** Whether a cache with these settings has no reason to drop an item that is within its limit. */
  boolean leavesRoomForAll(Settings settings) {
    return isRoomy()
        && settings.profile() == Settings.Profile.DEFAULT
        && settings.gc() == CleaningRule.ADAPTIVE
        && settings.writeBudgetBytesPerDay() == 0
        && settings.writeBudgetDrivesPerDay() == 0
        && !has(Hazard.FAILING_OPERATIONS)
        && !has(Hazard.FULL_DISKS)
        && !has(Hazard.COLLISIONS);
  }

  /** Whether the data has always fitted easily, even on the least flash that it has had. */
  boolean isRoomy() {
    // Each chained key has an old and a new value for a while.
    int chainSlabs = longestChain == 1 ? 0 : 2 * CHAINED_KEYS * longestChain;
    long leastBytes =
        (changesDrives ? 1L : drives)
            * (Math.min(slabs, fewestSlabs) - 12 - chainSlabs)
            * slabBytes;
    return load == Load.ROOMY && 4L * keys * (meanValueBytes + 200) <= leastBytes;
  }

  /** Whether records may have far more padding on flash than a later start would give them. */
  boolean padsHeavily() {
    return largestGranuleBytes >= 1024;
  }

  boolean lowersItemLimit(Settings settings) {
    return settings.maxItemBytes() < highestItemLimit;
  }

  @Override
  public String toString() {
    return "%s on %d x %d slabs of %d KiB, %s with %d keys, chains of %d, %s"
            .formatted(
                store ? "store" : "cache",
                drives,
                slabs,
                slabBytes >> 10,
                load,
                keys,
                longestChain,
                hazards)
        + (inContainers ? ", in containers" : "")
        + (image == null ? "" : ", from version 1" + (image.wasKilled ? " after a kill" : ""));
  }

  private ImageContents anyVersionOneImage() {
    // Only a killed one comes with its state file.
    boolean wasKilled = has(Hazard.DESTROYED_RANGES) || random.nextBoolean();
    return ImageContents.of(new ReleasedImage(1, store ? Mode.STORE : Mode.CACHE, wasKilled));
  }

  /** A store refuses a lower limit than it has had, so it is seldom given one. */
  private int nextItemLimit() {
    int bytes = changesItemLimit ? random.nextInt(3 << 10, 16 << 10) : 12 << 10;
    if (longestChain > 1) {
      // This leaves room for the labels, and for the frame's own parts at any granule.
      int mostBytes = slabBytes + (longestChain - 1) * (slabBytes * 3 / 4) - (9 << 10);
      bytes =
          changesItemLimit ? pick(bytes, mostBytes, random.nextInt(bytes, mostBytes)) : mostBytes;
    }
    highestItemLimit = Math.max(highestItemLimit, bytes);
    return store && random.nextInt(8) != 0 ? highestItemLimit : bytes;
  }

  @SafeVarargs
  private <T> T pick(T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
