package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.function.ToIntFunction;

/** The settings and the drives, as the figures that sizes are worked out from. */
record SizingInputs(Settings settings, List<Geometry> geometries) {
  /** With its entry in a summary. */
  static final int SMALLEST_RECORD_BYTES = RecordLayout.MIN_BYTES + FrameSummary.ENTRY_BYTES;

  boolean mayEvict() {
    return settings.guarantees().mayEvict();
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
    return mayEvict() ? bytes : Math.min(bytes, slabBytes());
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
