package io.slabwise.emulator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** The firmware of a {@link CrashableSsd}: a crash can interrupt it, and lose its write cache. */
final class WriteCachedFirmware extends EmulatedFirmware {
  private final Nand nand;
  private final Backing backing;
  private final SplittableRandom random;
  private final int pageBytes;

  @GuardedBy("this")
  private final int[] flushedPages;

  @GuardedBy("this")
  private final BitSet unflushedBlocks = new BitSet();

  WriteCachedFirmware(DriveSpec spec, Nand nand, Backing backing, SplittableRandom random) {
    super(spec, nand);
    this.nand = nand;
    this.backing = backing;
    this.random = random;
    pageBytes = spec.geometry().pageBytes();
    flushedPages = new int[spec.geometry().blocks()];
  }

  @Override
  synchronized boolean write(int block, int offset, ByteBuffer from, int start, int bytes) {
    boolean written = super.write(block, offset, from, start, bytes);
    unflushedBlocks.set(block);
    return written;
  }

  @Override
  synchronized boolean reset(int block) {
    boolean erased = super.reset(block);
    flushedPages[block] = 0;
    unflushedBlocks.clear(block);
    return erased;
  }

  /** Does none, some or all of a write. */
  synchronized void interruptWrite(int block, int offset, ByteBuffer from, int start, int bytes) {
    int pages = random.nextInt(bytes / pageBytes + 1);
    if (pages > 0) {
      write(block, offset, from, start, pages * pageBytes);
    }
  }

  /** Does a reset, or skips it, or leaves the block half erased: full of noise, but not free. */
  synchronized void interruptReset(int block) {
    if (random.nextBoolean()) {
      reset(block);
    } else if (random.nextBoolean()) {
      damage(block, 0, nand.geometry().blockBytes(), random::nextBytes);
    }
  }

  /** Starts a flush, and returns the step that ends it. Only earlier writes are saved. */
  synchronized Runnable beginFlush() {
    List<Runnable> saves = new ArrayList<>();
    for (int block : unflushedBlocks.stream().toArray()) {
      long erases = nand.counts(block).erases();
      int pages = nand.writtenPages(block);
      saves.add(() -> save(block, erases, pages));
    }
    return () -> saves.forEach(Runnable::run);
  }

  /** Each block keeps any number of its unflushed pages, and one of those may be torn. */
  synchronized void cutPower() {
    for (int block : unflushedBlocks.stream().toArray()) {
      int safePages = flushedPages[block];
      int allPages = nand.writtenPages(block);
      int keptPages = random.nextBoolean() ? allPages : random.nextInt(safePages, allPages + 1);
      nand.rollBack(block, keptPages);
      noteState(block);
      if (keptPages > safePages && random.nextInt(3) == 0) {
        int tear = random.nextInt(safePages * pageBytes, keptPages * pageBytes);
        damage(block, tear, pageBytes - tear % pageBytes, random::nextBytes);
      }
      flushedPages[block] = keptPages;
    }
    unflushedBlocks.clear();
  }

  /** Silently changes the programmed bytes of a range, if it has any. */
  synchronized void damage(int block, int offset, int bytes, Consumer<byte[]> change) {
    int programmed = Math.min(bytes, nand.writtenPages(block) * pageBytes - offset);
    if (programmed > 0) {
      long position = (long) block * nand.geometry().blockBytes() + offset;
      ByteBuffer cells = ByteBuffer.allocate(programmed);
      backing.read(position, cells, 0, programmed);
      change.accept(cells.array());
      backing.write(position, cells, 0, programmed);
    }
  }

  private synchronized void save(int block, long erases, int pages) {
    if (unflushedBlocks.get(block) && nand.counts(block).erases() == erases) {
      flushedPages[block] = Math.max(flushedPages[block], pages);
      unflushedBlocks.set(block, flushedPages[block] < nand.writtenPages(block));
    }
  }
}
