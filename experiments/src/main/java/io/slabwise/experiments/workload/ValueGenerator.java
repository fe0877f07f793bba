package io.slabwise.experiments.workload;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.SplittableRandom;

/** The bytes of values: noise that follows from the key, so a reader can check what it gets. */
public final class ValueGenerator {
  private static final int STARTS = 1 << 20;

  private final byte[] noise;

  public ValueGenerator(int maxBytes) {
    noise = new byte[STARTS + maxBytes];
    new SplittableRandom(0).nextBytes(noise);
  }

  /** A view of bytes that other values share. Do not write to it. */
  public ByteBuffer of(long key, int bytes) {
    return ByteBuffer.wrap(noise, startOf(key), bytes);
  }

  public byte[] copyOf(long key, int bytes) {
    return Arrays.copyOfRange(noise, startOf(key), startOf(key) + bytes);
  }

  private static int startOf(long key) {
    return new SplittableRandom(key).nextInt(STARTS);
  }
}
