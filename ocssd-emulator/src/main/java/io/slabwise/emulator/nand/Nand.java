package io.slabwise.emulator.nand;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.function.Consumer;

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

  /** Pages read, pages programmed and blocks erased. */
  public record NandOperationCounts(long reads, long programs, long erases) {}

  private final NandGeometry geometry;
  private final Backing backing;
  private final Faults faults;
  private final SplittableRandom random;
  private final BlockHealth[] health;
  private final int[] writtenPages;
  private final int[] maxErases;
  private final long[] reads;
  private final long[] programs;
  private final long[] erases;

  /** Makes an erased array, which owns its backing. */
  public Nand(NandGeometry geometry, Backing backing, Faults faults) {
    this.geometry = geometry;
    this.backing = backing;
    this.faults = faults;
    random = new SplittableRandom(faults.seed());
    int blocks = geometry.blocks();
    health = new BlockHealth[blocks];
    writtenPages = new int[blocks];
    maxErases = new int[blocks];
    reads = new long[blocks];
    programs = new long[blocks];
    erases = new long[blocks];
    int endurance = faults.enduranceErases();
    for (int block = 0; block < blocks; block++) {
      health[block] = happens(faults.factoryBadShare()) ? BlockHealth.BAD : BlockHealth.GOOD;
      maxErases[block] =
          endurance == 0 ? Integer.MAX_VALUE : endurance + random.nextInt(endurance / 4 + 1);
    }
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
    return !happens(faults.readFailureRate());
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
    if (happens(faults.programFailureRate())) {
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
    if (health[block] != BlockHealth.GOOD
        || erases[block] >= maxErases[block]
        || happens(faults.eraseFailureRate())) {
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

  /** Silently changes the programmed bytes of a range, if it has any. */
  public void damage(int block, int offset, int bytes, Consumer<byte[]> change) {
    int programmed = Math.min(bytes, writtenPages[block] * geometry.pageBytes() - offset);
    if (programmed > 0) {
      ByteBuffer cells = ByteBuffer.allocate(programmed);
      backing.read(positionOf(block, offset), cells, 0, programmed);
      change.accept(cells.array());
      backing.write(positionOf(block, offset), cells, 0, programmed);
    }
  }

  @Override
  public void close() {
    backing.close();
  }

  private long positionOf(int block, int offset) {
    return (long) block * geometry.blockBytes() + offset;
  }

  private boolean happens(double chance) {
    return chance > 0 && random.nextDouble() < chance;
  }
}
