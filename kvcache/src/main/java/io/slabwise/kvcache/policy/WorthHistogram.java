package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.ByteSizes;
import java.util.Arrays;

/** Bytes by their worth, in four steps for each doubling. */
final class WorthHistogram {
  private static final int STEPS = 128;

  /** What is left of a float after this shift is its exponent and its next two bits. */
  private static final int SHIFT = 21;

  private static final int FIRST_STEP_BITS = Float.floatToRawIntBits(0x1p-20f) >> SHIFT;

  private final double[] bytesOfStep = new double[STEPS];

  /** From 0 to 127. */
  static int stepOf(double worth) {
    int bits = Float.floatToRawIntBits((float) worth) >> SHIFT;
    return (int) ByteSizes.clamp(bits - FIRST_STEP_BITS, 0, STEPS - 1);
  }

  void add(double worth, double bytes) {
    bytesOfStep[stepOf(worth)] += bytes;
  }

  /** A worth that this share of the bytes fall short of. It then forgets them all. */
  double takeWorthAbove(double share) {
    double leftBytes = share * Arrays.stream(bytesOfStep).sum();
    int step = 0;
    while (leftBytes > 0) {
      leftBytes -= bytesOfStep[step++];
    }
    Arrays.fill(bytesOfStep, 0);
    return Float.intBitsToFloat((FIRST_STEP_BITS + step) << SHIFT);
  }
}
