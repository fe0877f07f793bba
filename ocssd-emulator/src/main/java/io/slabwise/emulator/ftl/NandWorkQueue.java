package io.slabwise.emulator.ftl;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.ftl.PageMappedFtl.FtlCleaningListener;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandScheduler;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * Spends the time of the drive's programs, copies and erases. They start in order, only a few for
 * each LUN at once, so a host's read never waits behind a long queue. Any thread may add work.
 */
final class NandWorkQueue implements FtlCleaningListener {
  private static final int OPERATIONS_PER_LUN = 2;

  private final IoLoop loop;
  private final NandScheduler scheduler;
  private final int pageBytes;

  @GuardedBy("this")
  private final Deque<Runnable> waiting = new ArrayDeque<>();

  private final Runnable startNext = this::startNext;

  @GuardedBy("this")
  private int idleSlots;

  NandWorkQueue(IoLoop loop, NandScheduler scheduler, NandGeometry geometry) {
    this.loop = loop;
    this.scheduler = scheduler;
    pageBytes = geometry.pageBytes();
    idleSlots = OPERATIONS_PER_LUN * geometry.luns();
  }

  /** Programs a page, first reading its old bytes unless that block is {@code UNMAPPED}. */
  void program(int fromBlock, int toBlock, Runnable done) {
    Runnable program =
        () ->
            scheduler.program(
                loop,
                toBlock,
                1,
                () -> {
                  done.run();
                  startNext();
                });
    add(
        fromBlock == PageMappedFtl.UNMAPPED
            ? program
            : () -> scheduler.read(loop, fromBlock, 1, pageBytes, program));
  }

  @Override
  public void copied(int fromBlock, int toBlock) {
    program(fromBlock, toBlock, () -> {});
  }

  @Override
  public void erased(int block) {
    add(() -> scheduler.erase(loop, block, startNext));
  }

  private synchronized void add(Runnable operation) {
    if (idleSlots > 0) {
      idleSlots--;
      loop.execute(operation);
    } else {
      waiting.add(operation);
    }
  }

  private synchronized void startNext() {
    if (waiting.isEmpty()) {
      idleSlots++;
    } else {
      waiting.remove().run();
    }
  }
}
