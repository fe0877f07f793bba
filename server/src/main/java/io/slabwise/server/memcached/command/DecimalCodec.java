package io.slabwise.server.memcached.command;

import java.nio.ByteBuffer;

/** Reads and writes decimal numbers without allocating. A read sets {@link #value}. */
public final class DecimalCodec {
  /** The digits of 2^64 - 1. */
  public static final int MAX_DIGITS = 20;

  private static final long MAX_UNSIGNED_TENTH = Long.divideUnsigned(-1, 10);

  private long value;

  public long value() {
    return value;
  }

  /** Reads digits and nothing else, as an unsigned 64-bit number. */
  public boolean readDigits(ByteBuffer in, int start, int end) {
    return start < end && readWhileDigits(in, start, end) == end;
  }

  /**
   * Reads as C's {@code strtoull} does, which memcached uses for counters and a few arguments:
   * white space and a sign may come first, and anything may follow white space.
   */
  public boolean readLoosely(ByteBuffer in, int start, int end, boolean signed) {
    int at = start;
    while (at < end && isSpace(in.get(at))) {
      at++;
    }
    boolean negative = at < end && in.get(at) == '-';
    if (negative || (at < end && in.get(at) == '+')) {
      at++;
    }
    int stop = readWhileDigits(in, at, end);
    if (stop <= at || (stop < end && !isSpace(in.get(stop)) && in.get(stop) != 0)) {
      return false;
    }
    boolean fits = signed ? value >= 0 : !negative || value == 0;
    value = negative ? -value : value;
    return fits;
  }

  /** Writes an unsigned number, and returns the position after it. */
  public static int write(long number, byte[] target, int at) {
    if (number < 0) {
      int end = write(Long.divideUnsigned(number, 10), target, at);
      target[end] = (byte) ('0' + Long.remainderUnsigned(number, 10));
      return end + 1;
    }
    int end = at + 1;
    for (long rest = number; rest >= 10; rest /= 10) {
      end++;
    }
    long rest = number;
    for (int i = end - 1; i >= at; i--) {
      target[i] = (byte) ('0' + rest % 10);
      rest /= 10;
    }
    return end;
  }

  /** Returns where the digits stop, or -1 if they overflow. */
  private int readWhileDigits(ByteBuffer in, int start, int end) {
    long sum = 0;
    int at = start;
    for (; at < end; at++) {
      int digit = in.get(at) - '0';
      if (digit < 0 || digit > 9) {
        break;
      }
      if (sum < 0 || sum > MAX_UNSIGNED_TENTH || (sum == MAX_UNSIGNED_TENTH && digit > 5)) {
        return -1;
      }
      sum = sum * 10 + digit;
    }
    value = sum;
    return at;
  }

  private static boolean isSpace(byte b) {
    return b == ' ' || (b >= '\t' && b <= '\r');
  }
}
