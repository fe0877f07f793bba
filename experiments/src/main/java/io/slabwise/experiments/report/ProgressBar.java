package io.slabwise.experiments.report;

import java.io.PrintWriter;
import java.util.concurrent.TimeUnit;

/** A bar for each step of a run. On a terminal it moves; in a log it is printed at the end. */
public final class ProgressBar {
  private static final int BAR_CELLS = 30;

  private final PrintWriter out;
  private final boolean terminal;
  private String label = "";
  private long total;
  private long done;
  private int shownPercent;
  private boolean drawn;
  private long startNanos;

  public ProgressBar(PrintWriter out, boolean terminal) {
    this.out = out;
    this.terminal = terminal;
  }

  /** Starts a step of so many units of work. */
  public void begin(String label, long total) {
    this.label = TextReport.printable(label);
    this.total = Math.max(1, total);
    shownPercent = -1;
    startNanos = System.nanoTime();
    advanceTo(0);
  }

  /** Counts one more unit as done. */
  public void advance() {
    advanceTo(done + 1);
  }

  public void advanceTo(long done) {
    this.done = done;
    int percent = (int) Math.min(99, 100 * done / total);
    if (terminal && percent != shownPercent) {
      draw(percent);
    }
  }

  public void end() {
    draw(100);
    leaveLine();
  }

  /** Makes sure that what is printed next, such as an error, starts a line of its own. */
  public void leaveLine() {
    if (drawn) {
      out.println();
      out.flush();
      drawn = false;
    }
  }

  private void draw(int percent) {
    int cells = percent * BAR_CELLS / 100;
    long seconds = TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos);
    out.printf(
        "%s[%s%s] %3d%% %3ds  %s",
        terminal ? "\r" : "",
        "#".repeat(cells),
        " ".repeat(BAR_CELLS - cells),
        percent,
        seconds,
        label);
    out.flush();
    shownPercent = percent;
    drawn = true;
  }
}
