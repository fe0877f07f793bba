package io.slabwise.kvcache.history;

import java.util.function.LongPredicate;
import java.util.function.LongUnaryOperator;

/**
 * One finished call on a key whose values are numbers.
 *
 * @param fits whether the call would have given its answer, had the key held this value
 * @param effect the value after the call, given the one before
 */
record Event(String text, long start, long end, LongPredicate fits, LongUnaryOperator effect) {
  static final long ABSENT = 0;

  static Event get(long start, long end, long seen) {
    return new Event("get " + seen, start, end, held -> held == seen, held -> held);
  }

  static Event put(long start, long end, long value) {
    return new Event("put " + value, start, end, held -> true, held -> value);
  }

  static Event delete(long start, long end, boolean found) {
    return new Event(
        "delete " + found, start, end, held -> (held != ABSENT) == found, held -> ABSENT);
  }

  static Event flush(long start, long end) {
    return new Event("flush", start, end, held -> true, held -> ABSENT);
  }

  /** With {@link #ABSENT} expected, a put-if-absent. */
  static Event swap(long start, long end, long expected, long value, boolean swapped) {
    return new Event(
        "swap %d for %d %b".formatted(expected, value, swapped),
        start,
        end,
        held -> (held == expected) == swapped,
        held -> swapped ? value : held);
  }

  @Override
  public String toString() {
    return "%s from %d to %d".formatted(text, start, end);
  }
}
