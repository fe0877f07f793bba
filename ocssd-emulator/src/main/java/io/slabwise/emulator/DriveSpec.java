package io.slabwise.emulator;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.openchannel.ChunkGeometry;

/**
 * A model of open-channel drive. A chunk is one NAND block, and the smallest write one NAND page.
 *
 * @param name what messages call it
 * @param optimalWritePages ws_opt
 * @param hiddenPages mw_cunits: the last pages of an open block, which cannot be read yet
 * @param resetsOpenBlocks whether a block may be erased before it is full
 */
public record DriveSpec(
    String name,
    NandGeometry geometry,
    NandTiming timing,
    int optimalWritePages,
    int hiddenPages,
    int maxOpenBlocks,
    boolean resetsOpenBlocks) {

  private static final int SECTOR_BYTES = 4096;

  // Short commands let reads in between the pieces of a long append.
  private static final int MAX_TRANSFER_BYTES = 64 << 10;

  /** A drive with no rules but NAND's own. */
  public static DriveSpec of(NandGeometry geometry, NandTiming timing) {
    return new DriveSpec("emulator", geometry, timing, 1, 0, geometry.blocks(), true);
  }

  ChunkGeometry chunkGeometry() {
    int pageBytes = geometry.pageBytes();
    return new ChunkGeometry(
        geometry.channels(),
        geometry.lunsPerChannel(),
        geometry.blocksPerLun(),
        geometry.blockBytes(),
        SECTOR_BYTES,
        pageBytes,
        optimalWritePages * pageBytes,
        hiddenPages * pageBytes,
        Math.max(MAX_TRANSFER_BYTES, optimalWritePages * pageBytes),
        maxOpenBlocks,
        resetsOpenBlocks);
  }
}
