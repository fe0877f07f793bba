package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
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

  boolean store() {
    return settings.mode() == Mode.STORE;
  }

  boolean syncs() {
    return settings.durability() == Durability.SYNC;
  }

  /** Whether a record stays alive until the one that replaces it is on flash. */
  boolean commits() {
    return store() || syncs();
  }

  boolean paper() {
    return settings.profile() == Settings.Profile.PAPER;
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
    if (settings.bufferBytes() != Settings.AUTO) {
      return settings.bufferBytes();
    }
    long bytes =
        paper()
            ? Math.min(128 * MIB, settings.memoryBytes() / 2)
            : Math.min(32 * MIB, settings.memoryBytes() / 8);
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
