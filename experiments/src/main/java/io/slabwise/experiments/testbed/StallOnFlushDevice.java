package io.slabwise.experiments.testbed;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.ftl.ConventionalSsdDevice;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.ArrayList;
import java.util.List;

/**
 * A device that lets requests wait while slabs are flushed or cleaned, as they do in stock
 * Fatcache. It takes a read that is longer than any item to be the cleaner's.
 */
final class StallOnFlushDevice extends ConventionalSsdDevice {
  private static final int LONGEST_ITEM_READ_BYTES = 3 * PaperWorkload.MAX_VALUE_BYTES;

  @GuardedBy("this")
  private final List<Runnable> waiting = new ArrayList<>();

  @GuardedBy("this")
  private int inFlight;

  StallOnFlushDevice(ConventionalSsd ssd, Geometry geometry, Backing backing) {
    super(ssd, geometry, backing, false);
  }

  /** Runs a task now, or on the thread that ends the last flush. */
  void whenOpen(Runnable task) {
    synchronized (this) {
      if (inFlight > 0) {
        waiting.add(task);
        return;
      }
    }
    task.run();
  }

  @Override
  public synchronized void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    Completion then = bytes > LONGEST_ITEM_READ_BYTES ? shutUntil(done) : done;
    super.read(loop, slab, offset, to, start, bytes, then);
  }

  @Override
  public synchronized void append(
      IoLoop loop,
      int slab,
      long offset,
      Memory from,
      int start,
      int bytes,
      int stream,
      Completion done) {
    super.append(loop, slab, offset, from, start, bytes, stream, shutUntil(done));
  }

  @GuardedBy("this")
  private Completion shutUntil(Completion done) {
    inFlight++;
    return status -> {
      done.complete(status);
      release().forEach(this::whenOpen);
    };
  }

  private synchronized List<Runnable> release() {
    if (--inFlight > 0) {
      return List.of();
    }
    var released = List.copyOf(waiting);
    waiting.clear();
    return released;
  }
}
