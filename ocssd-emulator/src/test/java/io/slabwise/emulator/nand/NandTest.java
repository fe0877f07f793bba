package io.slabwise.emulator.nand;

import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.emulator.nand.Nand.BlockHealth;
import io.slabwise.emulator.nand.Nand.NandOperationCounts;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NandTest {
  private static final NandGeometry GEOMETRY = new NandGeometry(2, 2, 2500, 4, 4096);

  @Test
  void refusesWhatNandRefuses() {
    Nand nand = nand(Faults.NONE);
    nand.program(0, 0, 2);
    assertThatIllegalStateException().as("overwrite").isThrownBy(() -> nand.program(0, 1, 1));
    assertThatIllegalStateException().as("skip").isThrownBy(() -> nand.program(0, 3, 1));
    assertThatIllegalStateException().as("past the end").isThrownBy(() -> nand.program(0, 2, 3));
    assertThatIllegalStateException().as("unwritten").isThrownBy(() -> nand.read(0, 1, 2));
    nand.erase(0);
    assertThatIllegalStateException().as("erased").isThrownBy(() -> nand.read(0, 0, 1));
    assertThat(nand.program(0, 0, 4)).isTrue();
  }

  @Test
  void countsPagesAndErasesByBlock() {
    Nand nand = nand(Faults.NONE);
    nand.program(7, 0, 3);
    nand.read(7, 4000, ByteBuffer.allocate(200), 0, 200);
    nand.erase(7);
    nand.erase(8);
    assertThat(nand.counts(7)).isEqualTo(new NandOperationCounts(2, 3, 1));
    assertThat(nand.counts()).isEqualTo(new NandOperationCounts(2, 3, 2));
  }

  @Test
  void aFailedProgramKeepsEarlierPagesUntilTheEraseRetiresTheBlock() {
    Nand nand = nand(Faults.seeded(1).withFailureRates(0, 0.5, 0));
    int block =
        IntStream.range(0, 100)
            .filter(b -> nand.program(b, 0, 1) && !nand.program(b, 1, 1))
            .findFirst()
            .orElseThrow();
    assertThat(nand.read(block, 0, 1)).isTrue();
    assertThat(nand.erase(block)).isFalse();
    assertThat(nand.health(block)).isEqualTo(BlockHealth.BAD);
    assertThat(nand.program(block, 0, 1)).isFalse();
  }

  @Test
  void faultsComeAtTheirRatesAndRepeatWithTheSeed() {
    Faults factory = Faults.seeded(2).withFactoryBadShare(0.02);
    assertThat(badBlocks(nand(factory)))
        .hasSizeBetween(150, 250)
        .isEqualTo(badBlocks(nand(factory)));

    Nand nand = nand(Faults.seeded(3).withFailureRates(0.1, 0, 0.3));
    nand.program(0, 0, 1);
    assertThat(IntStream.range(0, 10_000).filter(i -> !nand.read(0, 0, 1)).count())
        .isBetween(900L, 1100L);
    IntStream.range(0, GEOMETRY.blocks()).forEach(nand::erase);
    assertThat(badBlocks(nand)).hasSizeBetween(2800, 3200);
  }

  @Test
  void blocksWearOutOneByOne() {
    Nand nand = nand(Faults.seeded(4).withEnduranceErases(40));
    var lives =
        IntStream.range(0, 200)
            .mapToLong(block -> IntStream.range(0, 99).filter(i -> nand.erase(block)).count())
            .summaryStatistics();
    assertThat(lives.getMin()).isEqualTo(40);
    assertThat(lives.getMax()).isEqualTo(50);
  }

  @Test
  void backingsAreSparseAndLeaveNoFile(@TempDir Path folder) {
    long position = (100L << 30) - 1000;
    ByteBuffer data = ByteBuffer.wrap(randomBytes(5, 3000));
    for (Backing backing : List.of(Backing.memory(), Backing.temporaryFile(folder))) {
      try (backing) {
        ByteBuffer copy = ByteBuffer.allocate(3000);
        backing.write(position, data, 0, 3000);
        backing.read(position, copy, 0, 3000);
        assertThat(copy).isEqualTo(data);
        assertThat(folder).isEmptyDirectory();
      }
    }
  }

  private static Nand nand(Faults faults) {
    return faults.newNand(GEOMETRY, Backing.none());
  }

  private static List<Integer> badBlocks(Nand nand) {
    return IntStream.range(0, GEOMETRY.blocks())
        .filter(block -> nand.health(block) == BlockHealth.BAD)
        .boxed()
        .toList();
  }
}
