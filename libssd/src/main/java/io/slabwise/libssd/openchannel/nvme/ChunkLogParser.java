package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import java.nio.ByteBuffer;

/**
 * Parses an entry of an open-channel drive's chunk log.
 *
 * <pre>
 * 0       1      2      8           16        24              32
 * | state | type | wear | first LBA | sectors | write pointer |
 * </pre>
 */
final class ChunkLogParser {
  static final int BYTES = 32;

  private static final int TYPE_SEQUENTIAL = 1;

  private ChunkLogParser() {}

  /** A chunk that takes random writes or has an odd size is unusable, so it shows as offline. */
  static ChunkInfo parse(ByteBuffer log, int start, ChunkGeometry drive) {
    int wear = Byte.toUnsignedInt(log.get(start + 2));
    int chunkSectors = drive.chunkBytes() / drive.sectorBytes();
    boolean regular =
        (log.get(start + 1) & TYPE_SEQUENTIAL) != 0 && log.getLong(start + 16) == chunkSectors;
    ChunkState state = regular ? stateOf(log.get(start)) : ChunkState.OFFLINE;
    if (state == ChunkState.FREE || state == ChunkState.OFFLINE) {
      return new ChunkInfo(state, 0, wear);
    }
    // Some drives count the pointer from the chunk's start, and some from LBA 0. A pointer beyond
    // the chunk's length must be of the second kind.
    long pointer = log.getLong(start + 24);
    long mostSectors = state == ChunkState.OPEN ? chunkSectors - 1 : chunkSectors;
    long sectors = pointer > mostSectors ? pointer - log.getLong(start + 8) : pointer;
    if (sectors < 0 || sectors > mostSectors) {
      return new ChunkInfo(ChunkState.OFFLINE, 0, wear);
    }
    boolean blank = state == ChunkState.OPEN && sectors == 0;
    return new ChunkInfo(
        blank ? ChunkState.FREE : state, (int) sectors * drive.sectorBytes(), wear);
  }

  private static ChunkState stateOf(byte code) {
    return switch (code & 0xF) {
      case 1 -> ChunkState.FREE;
      case 2 -> ChunkState.CLOSED;
      case 4 -> ChunkState.OPEN;
      default -> ChunkState.OFFLINE;
    };
  }
}
