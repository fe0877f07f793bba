package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Geometry;
import java.util.List;

/** Finds a memory size that is only just enough, where the index and the DRAM tier are smallest. */
public final class LeastMemory {
  private LeastMemory() {}

  /** Changes the settings' memory as it searches. */
  public static long bytes(Settings.Builder settings, List<Geometry> geometries, int granuleBytes) {
    long enoughBytes = 16 << 20;
    for (long step = enoughBytes / 2; step >= 16 << 10; step /= 2) {
      settings.memoryBytes(enoughBytes - step);
      enoughBytes -= suffices(settings, geometries, granuleBytes) ? step : 0;
    }
    return enoughBytes;
  }

  private static boolean suffices(
      Settings.Builder settings, List<Geometry> geometries, int granuleBytes) {
    try {
      return new MemoryPlan(settings.build(), geometries, granuleBytes).buffersBytes() > 0;
    } catch (ConfigException e) {
      return false;
    }
  }
}
