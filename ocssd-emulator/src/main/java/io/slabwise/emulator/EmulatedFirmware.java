package io.slabwise.emulator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.Nand.BlockHealth;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * What an open-channel drive adds to its NAND: chunk states and their rules. A host that breaks a
 * rule gets an exception, where a real drive would return a status that could pass for a fault.
 * This object's lock is the whole drive's, and guards the NAND too.
 */
class EmulatedFirmware {
  private final DriveSpec spec;
  private final Nand nand;
  private final int pageBytes;

  @GuardedBy("this")
  private final BitSet openChunks = new BitSet();

  EmulatedFirmware(DriveSpec spec, Nand nand) {
    this.spec = spec;
    this.nand = nand;
    pageBytes = spec.geometry().pageBytes();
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
    if (stateOf(block) == ChunkState.FREE && openChunks.cardinality() >= spec.maxOpenBlocks()) {
      throw new IllegalStateException(
          "write to a free chunk while %d are open; the limit is %d"
              .formatted(openChunks.cardinality(), spec.maxOpenBlocks()));
    }
    boolean written = nand.program(block, offset / pageBytes, bytes / pageBytes, from, start);
    noteState(block);
    return written;
  }

  synchronized boolean reset(int block) {
    ChunkState state = stateOf(block);
    if (state == ChunkState.FREE || (state == ChunkState.OPEN && !spec.resetsOpenBlocks())) {
      throw new IllegalStateException("reset of chunk %d, which is %s".formatted(block, state));
    }
    openChunks.clear(block);
    return nand.erase(block);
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

  /** Call it after any change to a block's pages or health. */
  synchronized void noteState(int block) {
    openChunks.set(block, stateOf(block) == ChunkState.OPEN);
  }
}
