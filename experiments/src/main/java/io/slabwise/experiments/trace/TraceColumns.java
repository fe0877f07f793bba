package io.slabwise.experiments.trace;

import java.util.List;
import java.util.Locale;

/**
 * The columns of a text format.
 *
 * @param required the names that a header must have
 * @param order what a file without a header holds, the first being a number; empty if the format
 *     must have a header
 */
record TraceColumns(List<String> required, List<String> order) {
  static TraceColumns headed(String... required) {
    return new TraceColumns(List.of(required), List.of());
  }

  /** Names match whatever their letter case, spaces and punctuation. */
  static String normal(String name) {
    return name.toLowerCase(Locale.ROOT).replaceAll("[^\\p{L}\\p{N}]", "");
  }

  boolean areNamedBy(List<String> fields) {
    List<String> names = fields.stream().map(TraceColumns::normal).toList();
    return required.stream().map(TraceColumns::normal).allMatch(names::contains);
  }

  /** Whether a line may be a headless file's first row. Lax, so a damaged row is not skipped. */
  boolean couldBeFilledBy(List<String> fields) {
    return !order.isEmpty()
        && fields.stream().filter(field -> field.matches("[+-]?\\d[\\d.,eE+-]*")).count() * 2
            >= order.size() - 1;
  }
}
