package io.slabwise.libssd.linux;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.List;

/** The lines that are logged while something runs. */
final class Logged {
  private Logged() {}

  static List<String> during(Runnable action) {
    PrintStream shown = System.err;
    var kept = new ByteArrayOutputStream();
    System.setErr(new PrintStream(kept, true, UTF_8));
    try {
      action.run();
    } finally {
      System.setErr(shown);
    }
    return kept.toString(UTF_8).lines().toList();
  }
}
