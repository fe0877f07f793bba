package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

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

  @Test
  void aSlabCostsUnderEightyBytes() {
    assertThat(plan(4_004_096).buffersBytes() - plan(4096).buffersBytes())
        .isEqualTo(4_000_000L * SlabTable.BYTES_PER_SLAB)
        .isLessThan(4_000_000L * 80);
  }
}
