package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.Memory;

/**
 * Ordinary NVMe reads, writes and deallocates, which any kernel passes through. The vector commands
 * are out of reach that way, since they need the DMA address of a list.
 */
record PassthroughIoCommands(NvmePassthrough nvme, SectorFormat format) implements NvmeIoCommands {
  private static final int DEALLOCATE = 4;
  private static final int RANGE_BYTES = 16;

  @Override
  public String description() {
    return "NVMe passthrough";
  }

  @Override
  public int send(ChunkOperation operation, long lba, int sectors, long address) {
    int opcode = operation.opcode;
    if (operation == ChunkOperation.RESET) {
      try (Memory range = Memory.allocate(RANGE_BYTES)) {
        range.buffer().putInt(4, sectors).putLong(8, lba);
        return nvme.io(opcode, range.address(), RANGE_BYTES, 0, 0, DEALLOCATE);
      }
    }
    int bytes = sectors * format.dataBytes();
    int metadataBytes = sectors * format.metadataBytes();
    return nvme.io(
        opcode, address, bytes, metadataBytes, (int) lba, (int) (lba >>> 32), sectors - 1);
  }
}
