package io.slabwise.emulator.ftl;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.VirtualLoop;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Why libssd discards erased slabs on a plain SSD. It prints the figures of docs/devices.md. */
class DiscardTest {
  private static final int SLABS = 1000;
  private static final int PAGES_PER_SLAB = 64;
  private static final int PAGE_BYTES = 4096;

  @ParameterizedTest
  @ValueSource(ints = {1, 5, 25})
  void discardingFreeSlabsSparesTheDriveCopies(int freePercent) {
    double without = writeAmplification(freePercent, false);
    double with = writeAmplification(freePercent, true);
    System.out.printf("%d%% free: %.2f without discard, %.2f with%n", freePercent, without, with);
    assertThat(with).isLessThan(without);
  }

  /** Erases slabs at random and refills them in turn, on a drive that stripes each over 8 LUNs. */
  private static double writeAmplification(int freePercent, boolean discards) {
    var nand = new NandGeometry(4, 2, 1, PAGES_PER_SLAB, PAGE_BYTES);
    int pages = SLABS * PAGES_PER_SLAB;
    var spec = SsdSpec.of(nand, NandTiming.FAST, pages, 0.07, FtlVictimPolicy.GREEDY, 0);
    var ssd = new ConventionalSsd(spec, new VirtualLoop());
    ssd.age(LongStream.range(0, pages));
    int[] full = IntStream.range(SLABS * freePercent / 100, SLABS).toArray();
    Queue<Integer> free = new ArrayDeque<>(IntStream.range(0, full[0]).boxed().toList());
    var random = new Random(1);
    long copiesWhenWarm = 0;
    int measuredSlabs = 3 * SLABS;
    for (int written = -measuredSlabs; written < measuredSlabs; written++) {
      if (written == 0) {
        copiesWhenWarm = ssd.copiedPages();
      }
      int victim = random.nextInt(full.length);
      if (discards) {
        long slabBytes = PAGES_PER_SLAB * PAGE_BYTES;
        ssd.trim(full[victim] * slabBytes, slabBytes);
      }
      free.add(full[victim]);
      full[victim] = free.remove();
      long firstPage = (long) full[victim] * PAGES_PER_SLAB;
      ssd.age(LongStream.range(firstPage, firstPage + PAGES_PER_SLAB));
    }
    return 1 + (double) (ssd.copiedPages() - copiesWhenWarm) / (measuredSlabs * PAGES_PER_SLAB);
  }
}
