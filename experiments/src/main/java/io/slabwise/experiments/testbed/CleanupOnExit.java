package io.slabwise.experiments.testbed;

import com.google.errorprone.annotations.concurrent.GuardedBy;

/** Undoes something once: on closing, or when the process is told to stop before that. */
public final class CleanupOnExit implements AutoCloseable {
  private final Runnable undo;

  @GuardedBy("this")
  private boolean done;

  public CleanupOnExit(Runnable undo) {
    this.undo = undo;
    Runtime.getRuntime().addShutdownHook(new Thread(this::close));
  }

  @Override
  public synchronized void close() {
    if (!done) {
      done = true;
      undo.run();
    }
  }
}
