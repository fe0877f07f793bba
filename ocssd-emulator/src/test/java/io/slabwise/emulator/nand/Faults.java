package io.slabwise.emulator.nand;

import java.util.SplittableRandom;
import java.util.function.DoublePredicate;

/**
 * The faults that an emulated drive injects at random. Start from {@link #seeded} and add to it;
 * one seed gives one history.
 *
 * @param factoryBadShare the chance that a block is bad from the start
 * @param enduranceErases a block survives this many erases and up to a quarter more; 0 for ever
 * @param jitterNanos the longest random delay of a completion
 */
public record Faults(
    long seed,
    double factoryBadShare,
    double readFailureRate,
    double programFailureRate,
    double eraseFailureRate,
    int enduranceErases,
    long jitterNanos) {

  public static final Faults NONE = seeded(0);

  /** No faults yet; the seed still decides what a crash leaves behind. */
  public static Faults seeded(long seed) {
    return new Faults(seed, 0, 0, 0, 0, 0, 0);
  }

  public Faults withFactoryBadShare(double share) {
    return new Faults(
        seed,
        share,
        readFailureRate,
        programFailureRate,
        eraseFailureRate,
        enduranceErases,
        jitterNanos);
  }

  public Faults withFailureRates(double read, double program, double erase) {
    return new Faults(seed, factoryBadShare, read, program, erase, enduranceErases, jitterNanos);
  }

  public Faults withEnduranceErases(int erases) {
    return new Faults(
        seed,
        factoryBadShare,
        readFailureRate,
        programFailureRate,
        eraseFailureRate,
        erases,
        jitterNanos);
  }

  public Faults withJitterNanos(long nanos) {
    return new Faults(
        seed,
        factoryBadShare,
        readFailureRate,
        programFailureRate,
        eraseFailureRate,
        enduranceErases,
        nanos);
  }

  /** Makes an erased array that has these faults. */
  public Nand newNand(NandGeometry geometry, Backing backing) {
    var random = new SplittableRandom(seed);
    DoublePredicate happens = chance -> chance > 0 && random.nextDouble() < chance;
    var bad = new boolean[geometry.blocks()];
    var maxErases = new int[geometry.blocks()];
    for (int block = 0; block < geometry.blocks(); block++) {
      bad[block] = happens.test(factoryBadShare);
      maxErases[block] =
          enduranceErases == 0
              ? Integer.MAX_VALUE
              : enduranceErases + random.nextInt(enduranceErases / 4 + 1);
    }
    return new Nand(
        geometry,
        backing,
        new Nand.NandFaultSource() {
          @Override
          public boolean isBadFromStart(int block) {
            return bad[block];
          }

          @Override
          public boolean failsRead() {
            return happens.test(readFailureRate);
          }

          @Override
          public boolean failsProgram() {
            return happens.test(programFailureRate);
          }

          @Override
          public boolean failsErase(int block, long erasesSoFar) {
            return erasesSoFar >= maxErases[block] || happens.test(eraseFailureRate);
          }
        });
  }
}
