package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.openchannel.ChunkGeometry;
import java.nio.ByteBuffer;

/**
 * A drive's answer to the Geometry command. An LBA packs group, parallel unit, chunk and sector
 * into bit fields, so the address space has holes where a count is no power of two.
 *
 * <pre>
 * 0 major   8 bits of: group, unit, chunk, sector (u8)   16 mccap
 * 64 groups (u16)   66 units (u16)   68 chunks   72 sectors
 * 128 ws_min   132 ws_opt   136 mw_cunits   140 maxoc   144 maxocpu
 * </pre>
 */
record LbaLayout(ChunkGeometry geometry, int lunBits, int chunkBits, int sectorBits) {
  private static final int MCCAP_EARLY_RESET = 0x4;

  /** Throws {@link ArithmeticException} if a size is beyond 2 GiB. */
  static LbaLayout parse(ByteBuffer answer, int sectorBytes, int maxTransferBytes) {
    var geometry =
        new ChunkGeometry(
            answer.getChar(64),
            answer.getChar(66),
            answer.getInt(68),
            Math.multiplyExact(answer.getInt(72), sectorBytes),
            sectorBytes,
            Math.multiplyExact(answer.getInt(128), sectorBytes),
            Math.multiplyExact(answer.getInt(132), sectorBytes),
            Math.multiplyExact(answer.getInt(136), sectorBytes),
            maxTransferBytes,
            // The caller may put all its open slabs in one LUN, so the lower limit binds.
            Math.min(limit(answer.getInt(140)), limit(answer.getInt(144))),
            (answer.getInt(16) & MCCAP_EARLY_RESET) != 0);
    return new LbaLayout(geometry, answer.get(9), answer.get(10), answer.get(11));
  }

  long lbaOf(int chunk, int offset) {
    int lun = chunk / geometry.chunksPerLun();
    long lba = lun / geometry.lunsPerChannel();
    lba = (lba << lunBits) | (lun % geometry.lunsPerChannel());
    lba = (lba << chunkBits) | (chunk % geometry.chunksPerLun());
    return (lba << sectorBits) | sectorsIn(offset);
  }

  int sectorsIn(int bytes) {
    return bytes / geometry.sectorBytes();
  }

  private static int limit(int reported) {
    return reported <= 0 ? Integer.MAX_VALUE : reported;
  }
}
