package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.Memory;

/**
 * Ordinary NVMe reads, writes and deallocates, which any kernel passes through. The vector commands
 * are out of reach that way, since they need the DMA address of a list.
 */
record PassthroughIoCommands(NvmePassthrough nvme, SectorFormat format) implements NvmeIoCommands {
  private static final int WRITE = 0x01;
  private static final int READ = 0x02;
  private static final int DATASET_MANAGEMENT = 0x09;
  private static final int DEALLOCATE = 4;
  private static final int RANGE_BYTES = 16;

  @Override
  public String description() {
    return "NVMe passthrough";
  }

  @Override
  public int read(long lba, int sectors, long address) {
    return transfer(READ, lba, sectors, address);
  }

  @Override
  public int write(long lba, int sectors, long address) {
    return transfer(WRITE, lba, sectors, address);
  }

  @Override
  public int reset(long lba, int sectors) {
    try (Memory range = Memory.allocate(RANGE_BYTES)) {
      range.buffer().putInt(4, sectors).putLong(8, lba);
      return nvme.io(DATASET_MANAGEMENT, range.address(), RANGE_BYTES, 0, 0, DEALLOCATE);
    }
  }

  private int transfer(int opcode, long lba, int sectors, long address) {
    int bytes = sectors * format.dataBytes();
    int metadataBytes = sectors * format.metadataBytes();
    return nvme.io(
        opcode, address, bytes, metadataBytes, (int) lba, (int) (lba >>> 32), sectors - 1);
  }
}
