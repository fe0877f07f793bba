package io.slabwise.emulator.nand;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;

/**
 * The cells of a NAND array. Pages are programmed whole, in order, once per erase; only programmed
 * pages can be read; blocks are erased whole. Breaking a rule throws, and a fault returns false.
 *
 * <p>Operations take effect at once; {@link NandScheduler} says how long they take. One thread at a
 * time may call.
 */
public final class Nand implements AutoCloseable {
  /** A block's condition, which only gets worse. */
  public enum BlockHealth {
    GOOD,
    /** A program failed. Earlier pages can be read, but programs and the next erase fail. */
    FAILING,
    BAD
  }

  /** Says which blocks and operations fail. By default none does. */
  public interface NandFaultSource {
    default boolean isBadFromStart(int block) {
      return false;
    }

    default boolean failsRead() {
      return false;
    }

    default boolean failsProgram() {
      return false;
    }

    default boolean failsErase(int block, long erasesSoFar) {
      return false;
    }
  }

  /** Pages read, pages programmed and blocks erased. */
  public record NandOperationCounts(long reads, long programs, long erases) {}

  private final NandGeometry geometry;
  private final Backing backing;
  private final NandFaultSource faults;
  private final BlockHealth[] health;
  private final int[] writtenPages;
  private final long[] reads;
  private final long[] programs;
  private final long[] erases;

  /** Makes an erased array that never fails, and owns its backing. */
  public Nand(NandGeometry geometry, Backing backing) {
    this(geometry, backing, new NandFaultSource() {});
  }

  public Nand(NandGeometry geometry, Backing backing, NandFaultSource faults) {
    this.geometry = geometry;
    this.backing = backing;
    this.faults = faults;
    int blocks = geometry.blocks();
    health = new BlockHealth[blocks];
    writtenPages = new int[blocks];
    reads = new long[blocks];
    programs = new long[blocks];
    erases = new long[blocks];
    Arrays.setAll(
        health, block -> faults.isBadFromStart(block) ? BlockHealth.BAD : BlockHealth.GOOD);
  }

  public NandGeometry geometry() {
    return geometry;
  }

  public BlockHealth health(int block) {
    return health[block];
  }

  public int writtenPages(int block) {
    return writtenPages[block];
  }

  public NandOperationCounts counts(int block) {
    return new NandOperationCounts(reads[block], programs[block], erases[block]);
  }

  /** The counts of all blocks, added up. */
  public NandOperationCounts counts() {
    return new NandOperationCounts(
        Arrays.stream(reads).sum(), Arrays.stream(programs).sum(), Arrays.stream(erases).sum());
  }

  /** Reads pages without moving their bytes. */
  public boolean read(int block, int page, int pages) {
    if (page < 0 || pages < 1 || page + pages > writtenPages[block]) {
      throw new IllegalStateException(
          "read of %d pages from page %d of block %d, which holds %d"
              .formatted(pages, page, block, writtenPages[block]));
    }
    reads[block] += pages;
    return !faults.failsRead();
  }

  /** Reads any range of a block's programmed bytes. */
  public boolean read(int block, int offset, ByteBuffer to, int start, int bytes) {
    boolean read = read(block, offset / geometry.pageBytes(), geometry.pagesIn(offset, bytes));
    if (read) {
      backing.read(positionOf(block, offset), to, start, bytes);
    }
    return read;
  }

  /** Programs pages without giving them bytes. */
  public boolean program(int block, int page, int pages) {
    if (health[block] != BlockHealth.GOOD) {
      return false;
    }
    if (page != writtenPages[block] || pages < 1 || page + pages > geometry.pagesPerBlock()) {
      throw new IllegalStateException(
          "program of %d pages from page %d of block %d, which holds %d of %d"
              .formatted(pages, page, block, writtenPages[block], geometry.pagesPerBlock()));
    }
    if (faults.failsProgram()) {
      health[block] = BlockHealth.FAILING;
      return false;
    }
    writtenPages[block] += pages;
    programs[block] += pages;
    return true;
  }

  public boolean program(int block, int page, int pages, ByteBuffer from, int start) {
    boolean programmed = program(block, page, pages);
    if (programmed) {
      int pageBytes = geometry.pageBytes();
      backing.write(positionOf(block, page * pageBytes), from, start, pages * pageBytes);
    }
    return programmed;
  }

  /** Erases a block. One that fails is bad for good, and its pages are gone too. */
  public boolean erase(int block) {
    writtenPages[block] = 0;
    if (health[block] != BlockHealth.GOOD || faults.failsErase(block, erases[block])) {
      health[block] = BlockHealth.BAD;
      return false;
    }
    erases[block]++;
    return true;
  }

  /** Takes back a block's last programs, as if they had never left a volatile cache. */
  public void rollBack(int block, int keptPages) {
    writtenPages[block] = Objects.checkIndex(keptPages, writtenPages[block] + 1);
  }

  @Override
  public void close() {
    backing.close();
  }

  private long positionOf(int block, int offset) {
    return (long) block * geometry.blockBytes() + offset;
  }
}
