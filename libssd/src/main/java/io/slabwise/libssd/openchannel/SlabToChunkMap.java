package io.slabwise.libssd.openchannel;

import io.slabwise.libssd.Geometry;

/**
 * Maps slabs to chunks by arithmetic alone: DIDACache's per-channel mapping (FAST '17, section
 * 4.1). A slab is a run of chunks in one LUN, and slabs are dealt to channels first, then to LUNs.
 */
public record SlabToChunkMap(ChunkGeometry drive, int chunksPerSlab) {
  /** The RAM that the hidden tails of all open chunks may take. */
  private static final int TAIL_BUDGET_BYTES = 16 << 20;

  /** Rounds a wanted slab size down to whole chunks: at least one, at most a LUN. */
  public static SlabToChunkMap of(ChunkGeometry drive, long slabBytes) {
    long chunks = Math.min(slabBytes / drive.chunkBytes(), drive.chunksPerLun());
    return new SlabToChunkMap(drive, (int) Math.max(1, chunks));
  }

  /** The chunk that holds a byte of a slab. */
  public int chunkAt(int slab, long offset) {
    int channel = slab % drive.channels();
    int lun = channel * drive.lunsPerChannel() + slab / drive.channels() % drive.lunsPerChannel();
    int firstInLun = slab / drive.luns() * chunksPerSlab;
    return lun * drive.chunksPerLun() + firstInLun + (int) (offset / drive.chunkBytes());
  }

  /** The slabs that fit in {@code sizeBytes}, or all of them if that is 0. */
  Geometry geometry(long sizeBytes) {
    long slabBytes = (long) chunksPerSlab * drive.chunkBytes();
    int allSlabs = drive.chunksPerLun() / chunksPerSlab * drive.luns();
    int slabs = sizeBytes == 0 ? allSlabs : (int) Math.min(allSlabs, sizeBytes / slabBytes);
    int affordableTails = Math.max(1, TAIL_BUDGET_BYTES / Math.max(1, drive.hiddenBytes()));
    return new Geometry(
        slabs,
        slabBytes,
        drive.sectorBytes(),
        drive.writeUnitBytes(),
        drive.channels(),
        drive.lunsPerChannel(),
        Math.min(slabs, Math.min(drive.maxOpenChunks(), affordableTails)),
        true);
  }
}
