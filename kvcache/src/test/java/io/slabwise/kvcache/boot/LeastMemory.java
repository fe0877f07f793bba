package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Geometry;
import java.util.List;

/** Finds a memory size that is only just enough, where the index and the DRAM tier are smallest. */
public final class LeastMemory {
  private static final int STEP_BYTES = 16 << 10;

  private LeastMemory() {}

  /** The least that is enough, and then at least this much more. Changes the settings' memory. */
  public static long bytes(
      Settings.Builder settings, List<Geometry> geometries, int granuleBytes, int spareBytes) {
    long bytes = 16 << 20;
    for (long step = bytes / 2; step >= STEP_BYTES; step /= 2) {
      bytes -= suffices(settings.memoryBytes(bytes - step), geometries, granuleBytes) ? step : 0;
    }
    // More memory can mean larger buffers, and so too little again.
    bytes += spareBytes;
    while (!suffices(settings.memoryBytes(bytes), geometries, granuleBytes)
        || !suffices(settings, geometries, Long.BYTES)) {
      bytes += STEP_BYTES;
    }
    return bytes;
  }

  private static boolean suffices(
      Settings.Builder settings, List<Geometry> geometries, int granuleBytes) {
    try {
      return new MemoryPlan(settings.build(), geometries, granuleBytes, 1).buffersBytes() > 0;
    } catch (ConfigException e) {
      return false;
    }
  }
}
