package io.slabwise.kvcache.core;

import static io.slabwise.kvcache.format.Sizes.KIB;
import static io.slabwise.kvcache.format.Sizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.function.ToIntFunction;

/** The settings and the drives, as the figures that sizes are worked out from. */
record Setup(Settings settings, List<Geometry> geometries) {
  /** With its entry in a summary. */
  static final int SMALLEST_RECORD_BYTES = Records.MIN_BYTES + Summary.ENTRY_BYTES;

  /** Refuses settings that no device could make good. */
  static void requireSound(Settings settings) {
    if (settings.threads < 1) {
      throw new ConfigException("--threads is %d; give at least 1".formatted(settings.threads));
    }
    if (settings.mode != Settings.Mode.STORE) {
      if (settings.scans) {
        throw new ConfigException(
            "only a store can be scanned; give --mode store, or turn scans off");
      }
    } else if (settings.gc == Settings.Gc.LOCALITY) {
      throw new ConfigException("--gc locality evicts, which a store never does; leave it out");
    } else if (settings.writeBudgetBytesPerDay > 0 || settings.writeBudgetDrivesPerDay > 0) {
      throw new ConfigException(
          "--write-budget turns writes away, which a store never does; leave it out");
    }
  }

  boolean store() {
    return settings.mode == Settings.Mode.STORE;
  }

  boolean syncs() {
    return settings.effectiveDurability() == Settings.Durability.SYNC;
  }

  /** Whether a record stays alive until the one that replaces it is on flash. */
  boolean commits() {
    return store() || syncs();
  }

  boolean paper() {
    return settings.profile == Settings.Profile.PAPER;
  }

  long slabBytes() {
    return geometries.get(0).slabBytes();
  }

  int slabs() {
    return sum(Geometry::slabCount);
  }

  int pageBytes() {
    return Math.max(4 * KIB, most(Geometry::pageBytes));
  }

  /** The most that may wait in memory to be written. */
  long dirtyBytes() {
    if (settings.bufferBytes != Settings.AUTO) {
      return settings.bufferBytes;
    }
    long bytes =
        paper()
            ? Math.min(128 * MIB, settings.memoryBytes / 2)
            : Math.min(32 * MIB, settings.memoryBytes / 8);
    return store() ? Math.min(bytes, slabBytes()) : bytes;
  }

  int sum(ToIntFunction<Geometry> figure) {
    int sum = 0;
    for (Geometry geometry : geometries) {
      sum += figure.applyAsInt(geometry);
    }
    return sum;
  }

  int most(ToIntFunction<Geometry> figure) {
    int most = 0;
    for (Geometry geometry : geometries) {
      most = Math.max(most, figure.applyAsInt(geometry));
    }
    return most;
  }
}
