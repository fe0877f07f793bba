package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.BlockDevice;
import java.nio.ByteBuffer;

/**
 * Vector commands through the LightNVM ioctl of Linux 5.14 and earlier.
 *
 * <pre>
 * 0        4           8          16     24     32         36      40       48       64
 * | opcode | count - 1 | metadata | data | LBAs | metadata | data  | status | result |  nvm_user_vio
 * |        |           | address  | addr |      | bytes    | bytes |        |        |
 * </pre>
 */
record LightNvmIoCommands(BlockDevice drive, SectorFormat format) implements NvmeIoCommands {
  static final int MAX_SECTORS = 64;

  private static final long NVME_NVM_IOCTL_SUBMIT_VIO = 0xC0404C42L;
  private static final int COMMAND_BYTES = 64;

  @Override
  public String description() {
    return "LightNVM";
  }

  @Override
  public int send(ChunkOperation operation, long firstLba, int sectors, long address) {
    int count = operation == ChunkOperation.RESET ? 1 : sectors;
    int metadataOffset = COMMAND_BYTES + count * Long.BYTES;
    int metadataBytes = count * format.metadataBytes();
    try (Memory memory = Memory.allocate(metadataOffset + metadataBytes)) {
      ByteBuffer command = memory.buffer();
      command.put(0, (byte) operation.vectorOpcode).putShort(4, (short) (count - 1));
      // A single LBA stands in place of the list's address.
      command.putLong(24, count == 1 ? firstLba : memory.address() + COMMAND_BYTES);
      for (int i = 0; i < count; i++) {
        command.putLong(COMMAND_BYTES + i * Long.BYTES, firstLba + i);
      }
      if (address != 0) {
        command.putLong(16, address).putInt(36, count * format.dataBytes());
        command.putLong(8, memory.address() + metadataOffset).putInt(32, metadataBytes);
      }
      int result = drive.ioctl(NVME_NVM_IOCTL_SUBMIT_VIO, memory);
      int nvmeStatus = command.getInt(48);
      return nvmeStatus != 0 ? nvmeStatus : result;
    }
  }
}
