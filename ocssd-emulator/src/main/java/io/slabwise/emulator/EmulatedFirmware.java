package io.slabwise.emulator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.Nand.BlockHealth;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;

/**
 * What an open-channel drive adds to its NAND: chunk states, their rules, and a volatile write
 * cache. A host that breaks a rule gets an exception, where a real drive would return a status that
 * could pass for a fault. This object's lock is the whole drive's, and guards the NAND too.
 */
final class EmulatedFirmware {
  private final DriveSpec spec;
  private final Nand nand;
  private final SplittableRandom random;
  private final int pageBytes;

  @GuardedBy("this")
  private final int[] flushedPages;

  @GuardedBy("this")
  private final BitSet unflushedBlocks = new BitSet();

  @GuardedBy("this")
  private int openChunks;

  EmulatedFirmware(DriveSpec spec, Nand nand, SplittableRandom random) {
    this.spec = spec;
    this.nand = nand;
    this.random = random;
    pageBytes = spec.geometry().pageBytes();
    flushedPages = new int[spec.geometry().blocks()];
  }

  synchronized ChunkInfo describe(int block) {
    int wear = (int) nand.counts(block).erases();
    return new ChunkInfo(stateOf(block), nand.writtenPages(block) * pageBytes, wear);
  }

  /** Reading what is not there is no breach of the rules, since a read may race with a reset. */
  synchronized boolean read(int block, int offset, ByteBuffer to, int start, int bytes) {
    int hiddenPages = stateOf(block) == ChunkState.OPEN ? spec.hiddenPages() : 0;
    int readableBytes = (nand.writtenPages(block) - hiddenPages) * pageBytes;
    return offset + bytes <= readableBytes && nand.read(block, offset, to, start, bytes);
  }

  synchronized boolean write(int block, int offset, ByteBuffer from, int start, int bytes) {
    if (offset % pageBytes != 0 || bytes % pageBytes != 0) {
      throw new IllegalStateException(
          "write of %d bytes at %d is not whole pages of %d".formatted(bytes, offset, pageBytes));
    }
    if (stateOf(block) == ChunkState.FREE && openChunks >= spec.maxOpenBlocks()) {
      throw new IllegalStateException(
          "write to a free chunk while %d are open; the limit is %d"
              .formatted(openChunks, spec.maxOpenBlocks()));
    }
    int wasOpen = openCount(block);
    boolean written = nand.program(block, offset / pageBytes, bytes / pageBytes, from, start);
    openChunks += openCount(block) - wasOpen;
    unflushedBlocks.set(block);
    return written;
  }

  /** Does none, some or all of a write. */
  synchronized void interruptWrite(int block, int offset, ByteBuffer from, int start, int bytes) {
    int pages = random.nextInt(bytes / pageBytes + 1);
    if (pages > 0) {
      write(block, offset, from, start, pages * pageBytes);
    }
  }

  synchronized boolean reset(int block) {
    ChunkState state = stateOf(block);
    if (state == ChunkState.FREE || (state == ChunkState.OPEN && !spec.resetsOpenBlocks())) {
      throw new IllegalStateException("reset of chunk %d, which is %s".formatted(block, state));
    }
    openChunks -= openCount(block);
    flushedPages[block] = 0;
    unflushedBlocks.clear(block);
    return nand.erase(block);
  }

  /** Does a reset, or skips it, or leaves the block half erased: full of noise, but not free. */
  synchronized void interruptReset(int block) {
    if (random.nextBoolean()) {
      reset(block);
    } else if (random.nextBoolean()) {
      nand.damage(block, 0, spec.geometry().blockBytes(), random::nextBytes);
    }
  }

  /** Starts a flush, and returns the step that ends it. Only earlier writes are saved. */
  synchronized BooleanSupplier beginFlush() {
    List<Runnable> saves = new ArrayList<>();
    for (int block : unflushedBlocks.stream().toArray()) {
      long erases = nand.counts(block).erases();
      int pages = nand.writtenPages(block);
      saves.add(() -> save(block, erases, pages));
    }
    return () -> {
      saves.forEach(Runnable::run);
      return true;
    };
  }

  /** Each block keeps any number of its unflushed pages, and one of those may be torn. */
  synchronized void cutPower() {
    for (int block : unflushedBlocks.stream().toArray()) {
      int safePages = flushedPages[block];
      int allPages = nand.writtenPages(block);
      int keptPages = random.nextBoolean() ? allPages : random.nextInt(safePages, allPages + 1);
      int wasOpen = openCount(block);
      nand.rollBack(block, keptPages);
      openChunks += openCount(block) - wasOpen;
      if (keptPages > safePages && random.nextInt(3) == 0) {
        int tear = random.nextInt(safePages * pageBytes, keptPages * pageBytes);
        nand.damage(block, tear, pageBytes - tear % pageBytes, random::nextBytes);
      }
      flushedPages[block] = keptPages;
    }
    unflushedBlocks.clear();
  }

  private synchronized void save(int block, long erases, int pages) {
    if (unflushedBlocks.get(block) && nand.counts(block).erases() == erases) {
      flushedPages[block] = Math.max(flushedPages[block], pages);
      unflushedBlocks.set(block, flushedPages[block] < nand.writtenPages(block));
    }
  }

  private ChunkState stateOf(int block) {
    int pages = nand.writtenPages(block);
    if (nand.health(block) == BlockHealth.BAD) {
      return ChunkState.OFFLINE;
    }
    if (nand.health(block) == BlockHealth.FAILING || pages == spec.geometry().pagesPerBlock()) {
      return ChunkState.CLOSED;
    }
    return pages == 0 ? ChunkState.FREE : ChunkState.OPEN;
  }

  private int openCount(int block) {
    return stateOf(block) == ChunkState.OPEN ? 1 : 0;
  }
}
