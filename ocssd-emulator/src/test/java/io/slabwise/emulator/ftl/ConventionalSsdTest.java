package io.slabwise.emulator.ftl;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.nand.Nand.NandOperationCounts;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.VirtualLoop;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ConventionalSsdTest {
  private static final int PAGE_BYTES = 16 << 10;
  private static final int USER_PAGES = 8192;

  private final VirtualLoop loop = new VirtualLoop();

  @ParameterizedTest
  @EnumSource(FtlVictimPolicy.class)
  void sequentialWritesAreNeverCopied(FtlVictimPolicy policy) {
    var ssd = drive(policy, 0);
    ssd.age(LongStream.range(0, 4 * USER_PAGES).map(write -> write % USER_PAGES));

    assertThat(ssd.nand().counts().erases()).isGreaterThan(2 * USER_PAGES / 32);
    assertThat(ssd.copiedPages()).isZero();
  }

  @Test
  void underSkewCostBenefitCopiesLessThanGreedyAndGreedyLessThanFifo() {
    var copies =
        Stream.of(FtlVictimPolicy.COST_BENEFIT, FtlVictimPolicy.GREEDY, FtlVictimPolicy.FIFO)
            .map(
                policy -> {
                  var ssd = drive(policy, 0);
                  var random = new SplittableRandom(1);
                  ssd.age(LongStream.range(0, USER_PAGES));
                  ssd.age(
                      LongStream.generate(
                              () ->
                                  random.nextInt(
                                      random.nextInt(10) == 0 ? USER_PAGES : USER_PAGES / 10))
                          .limit(20 * USER_PAGES));
                  return ssd.copiedPages();
                });

    assertThat(copies.toList()).isSorted().doesNotHaveDuplicates();
  }

  @Test
  void trimmedPagesAreNotCopied() {
    var ssd = drive(FtlVictimPolicy.FIFO, 0);
    ssd.age(LongStream.range(0, USER_PAGES));
    ssd.trim(PAGE_BYTES, (USER_PAGES - 1L) * PAGE_BYTES);
    ssd.age(LongStream.generate(() -> 5).limit(USER_PAGES));

    assertThat(ssd.copiedPages()).isEqualTo(1);
  }

  @Test
  void theCacheMergesSmallWritesAndAnswersAtOnce() {
    var ssd = drive(FtlVictimPolicy.GREEDY, 8);
    for (int quarter = 0; quarter < 4; quarter++) {
      long position = quarter * 4096L;
      assertThat(nanosOf(done -> ssd.write(loop, position, 4096, done))).isLessThan(10_000);
    }
    assertThat(nanosOf(done -> ssd.read(loop, 0, PAGE_BYTES, done))).isLessThan(10_000);
    ssd.drain();

    assertThat(ssd.nand().counts()).isEqualTo(new NandOperationCounts(0, 1, 0));
  }

  @Test
  void withoutACacheAPartialWriteReadsAndProgramsItsPage() {
    var ssd = drive(FtlVictimPolicy.GREEDY, 0);
    ssd.age(LongStream.of(0));

    assertThat(nanosOf(done -> ssd.write(loop, 512, 512, done))).isGreaterThan(650_000);
    assertThat(ssd.nand().counts()).isEqualTo(new NandOperationCounts(1, 2, 0));
    assertThat(nanosOf(done -> ssd.read(loop, 0, 512, done))).isBetween(50_000L, 60_000L);
  }

  @Test
  void aLongWriteIsStripedOverEveryLun() {
    var ssd = drive(FtlVictimPolicy.GREEDY, 0);

    assertThat(nanosOf(done -> ssd.write(loop, 0, 8 * PAGE_BYTES, done)))
        .isBetween(600_000L, 800_000L);
  }

  private ConventionalSsd drive(FtlVictimPolicy policy, int cachePages) {
    var like = new NandGeometry(4, 2, 1, 32, PAGE_BYTES);
    return new ConventionalSsd(
        SsdSpec.of(like, NandTiming.PAPER, USER_PAGES, 0.1, policy, cachePages), loop);
  }

  private long nanosOf(Consumer<Runnable> operation) {
    long startNanos = loop.nanoTime();
    var done = new AtomicBoolean();
    operation.accept(() -> done.set(true));
    loop.runUntil(done::get);
    return loop.nanoTime() - startNanos;
  }
}
