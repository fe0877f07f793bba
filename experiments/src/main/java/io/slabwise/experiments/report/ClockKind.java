package io.slabwise.experiments.report;

import java.util.Locale;

/** The clock that a table's or a chart's figures were taken by. */
public enum ClockKind {
  SIMULATED,
  REAL;

  String word() {
    return name().toLowerCase(Locale.ROOT);
  }

  String label(String title) {
    return title + " (" + word() + " time)";
  }
}
