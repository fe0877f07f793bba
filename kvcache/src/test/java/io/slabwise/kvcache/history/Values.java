package io.slabwise.kvcache.history;

import static org.assertj.core.api.Assertions.fail;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;
import java.util.SplittableRandom;

/**
 * Turns the numbers of a history into values, and back, so that every byte read is checked.
 *
 * <pre>
 * 0        8        16
 * | number | origin | noise, whose length and bytes follow from the origin
 * </pre>
 *
 * The origin is the number that the value was made with. A read-modify-write replaces the number,
 * and keeps the rest.
 */
record Values(int leastBytes, int mostBytes) {
  private static final int HEADER_BYTES = 2 * Long.BYTES;
  private static final byte[] NOISE = new byte[1 << 20];

  static {
    new Random(0).nextBytes(NOISE);
  }

  byte[] of(long number) {
    var random = new SplittableRandom(number);
    int bytes = random.nextInt(leastBytes, mostBytes + 1);
    return ByteBuffer.allocate(bytes)
        .putLong(number)
        .putLong(number)
        .put(NOISE, random.nextInt(NOISE.length - bytes), bytes - HEADER_BYTES)
        .array();
  }

  long numberOf(byte[] value) {
    var buffer = ByteBuffer.wrap(value);
    byte[] made = of(buffer.getLong(Long.BYTES));
    if (!Arrays.equals(value, Long.BYTES, value.length, made, Long.BYTES, made.length)) {
      fail("value %d, of %d bytes, is not as it was written", buffer.getLong(0), value.length);
    }
    return buffer.getLong(0);
  }
}
