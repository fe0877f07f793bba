package io.slabwise.emulator.ftl;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.WriteStreams;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReclaimUnitsTest {
  private static final int PAGE_BYTES = 4096;
  private static final int PAGES = 16_000;
  private static final int HOT_PAGES = PAGES / 10;
  private static final int WRITES = 3 * PAGES;

  private final VirtualLoop loop = new VirtualLoop();

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 8})
  void twoLogsOfDifferentLengthsNeedCopiesOnlyWhenTheyShareUnits(int unitBlocks) {
    ConventionalSsd apart = drive(unitBlocks, 2);
    ConventionalSsd together = drive(unitBlocks, 0);
    writeLogs(apart, 1, 2);
    writeLogs(together, WriteStreams.NO_HINT, WriteStreams.NO_HINT);

    assertThat(apart.copiedPages()).isZero();
    assertThat(apart.nand().counts().erases()).isPositive();
    assertThat(together.copiedPages()).isGreaterThan(WRITES / 2);
  }

  @Test
  void aUnitIsErasedWholeInAllItsLuns() {
    ConventionalSsd ssd = drive(8, 2);
    writeLogs(ssd, 1, 2);
    NandGeometry geometry = ssd.spec().geometry();

    for (int unit = 0; unit < geometry.blocksPerLun(); unit++) {
      int first = unit;
      assertThat(
              IntStream.range(0, geometry.luns())
                  .mapToLong(
                      lun -> ssd.nand().counts(first + lun * geometry.blocksPerLun()).erases())
                  .distinct())
          .hasSize(1);
    }
  }

  @Test
  void aStreamThatItDoesNotHaveIsABug() {
    assertThatThrownBy(() -> drive(8, 2).write(loop, 0, PAGE_BYTES, 3, () -> {}))
        .isInstanceOf(IndexOutOfBoundsException.class);
  }

  private ConventionalSsd drive(int unitBlocks, int handles) {
    var like = new NandGeometry(4, 2, 1, 8, PAGE_BYTES);
    var units = new ReclaimUnits(unitBlocks, handles);
    return new ConventionalSsd(
        SsdSpec.of(like, NandTiming.FAST, PAGES, 0.07, FtlVictimPolicy.GREEDY, 0, units), loop);
  }

  private void writeLogs(ConventionalSsd ssd, int hotStream, int coldStream) {
    for (int write = 0; write < WRITES; write++) {
      write(ssd, write % HOT_PAGES, hotStream);
      write(ssd, HOT_PAGES + write % (PAGES - HOT_PAGES), coldStream);
    }
  }

  private void write(ConventionalSsd ssd, int page, int stream) {
    boolean[] done = {false};
    ssd.write(loop, (long) page * PAGE_BYTES, PAGE_BYTES, stream, () -> done[0] = true);
    loop.runUntil(() -> done[0]);
  }
}
