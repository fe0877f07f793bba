package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.SlabTable;
import io.slabwise.kvcache.policy.PackedLayout;
import io.slabwise.libssd.Geometry;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MemoryPlanTest {
  private static MemoryPlan plan(int slabs) {
    var drive = new Geometry(slabs, 8 << 20, 4096, 4096, 1, 1, slabs, false);
    return new MemoryPlan(Settings.builder().memoryBytes(1L << 30).build(), List.of(drive), 8, 1);
  }

  @ParameterizedTest
  @CsvSource({"256, 1", "512, 1", "2048, 4", "4096, 8", "4000000, 8"})
  void aLargePlainDriveIsWrittenAndCleanedInParallel(int slabs, int atOnce) {
    assertThat(plan(slabs).write().lanes()).isEqualTo(PackedLayout.MAX_COUNT + atOnce);
    assertThat(plan(slabs).cleaning().readers()).isEqualTo(atOnce);
  }

  @ParameterizedTest
  @CsvSource({"1, 4, false", "5, 4, false", "32, 1, true", "32, 4, true", "128, 8, true"})
  void theDefaultMemoryRisesOnlyForAHighItemLimitAndThenSuffices(
      int itemMib, int threads, boolean rises) {
    var drive = new Geometry(512, 2 << 20, 4096, 4096, 1, 1, 512, false);
    for (Compression compress : Compression.values()) {
      Settings settings =
          Settings.builder()
              .maxItemBytes(itemMib << 20)
              .threads(threads)
              .compress(compress)
              .build();

      assertThat(settings.memoryBytes() > 256 << 20).isEqualTo(rises);
      assertThat(new MemoryPlan(settings, List.of(drive), 8, threads).shard().indexBytes())
          .isGreaterThan(1 << 20);
    }
  }

  @Test
  void aSlabCostsUnderEightyBytesAndTwelveForItsSample() {
    assertThat(plan(4_004_096).buffersBytes() - plan(4096).buffersBytes() - 4_000_000L * 12)
        .isEqualTo(4_000_000L * SlabTable.BYTES_PER_SLAB)
        .isLessThan(4_000_000L * 80);
  }
}
