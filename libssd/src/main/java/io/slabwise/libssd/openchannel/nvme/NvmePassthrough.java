package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.BlockDevice;
import java.nio.ByteBuffer;

/**
 * Sends NVMe commands to one namespace through the kernel's passthrough ioctls. Calls block, and
 * return 0, an NVMe status, or minus errno.
 *
 * <pre>
 * 0        4      16         24     32           36         40               72
 * | opcode | nsid | metadata | data | metadata   | data     | cdw10 .. cdw15 |   nvme_passthru_cmd
 * |        |      | address  | addr | bytes      | bytes    |                |
 * </pre>
 */
record NvmePassthrough(BlockDevice drive, int namespace) {
  static final int IDENTIFY_BYTES = 4096;

  private static final long NVME_IOCTL_ID = 0x4E40;
  private static final long NVME_IOCTL_ADMIN_CMD = 0xC0484E41L;
  private static final long NVME_IOCTL_IO_CMD = 0xC0484E43L;
  private static final int COMMAND_BYTES = 72;
  private static final int STATUS_MASK = 0x7FF;

  private static final int GET_LOG_PAGE = 0x02;
  private static final int IDENTIFY = 0x06;
  private static final int GEOMETRY = 0xE2;
  private static final int CHUNK_LOG = 0xCA;
  private static final int FLUSH = 0x00;

  /** The namespace is negative if the device is not an NVMe drive. */
  static NvmePassthrough to(BlockDevice drive) {
    try (Memory ignored = Memory.allocate(1)) {
      return new NvmePassthrough(drive, drive.ioctl(NVME_IOCTL_ID, ignored));
    }
  }

  int identifyNamespace(Memory to) {
    return send(NVME_IOCTL_ADMIN_CMD, IDENTIFY, to.address(), IDENTIFY_BYTES, 0);
  }

  int readGeometry(Memory to) {
    return send(NVME_IOCTL_ADMIN_CMD, GEOMETRY, to.address(), IDENTIFY_BYTES, 0);
  }

  int readChunkLog(int offset, Memory to, int bytes) {
    int lastWord = bytes / Integer.BYTES - 1;
    int page = CHUNK_LOG | lastWord << 16;
    return send(
        NVME_IOCTL_ADMIN_CMD, GET_LOG_PAGE, to.address(), bytes, 0, page, lastWord >>> 16, offset);
  }

  int flush() {
    return io(FLUSH, 0, 0, 0);
  }

  /** An I/O command, with zeros for the sectors' metadata and with words from cdw10 on. */
  int io(int opcode, long address, int bytes, int metadataBytes, int... words) {
    return send(NVME_IOCTL_IO_CMD, opcode, address, bytes, metadataBytes, words);
  }

  private int send(
      long request, int opcode, long address, int bytes, int metadataBytes, int... words) {
    try (Memory memory = Memory.allocate(COMMAND_BYTES + metadataBytes)) {
      ByteBuffer command = memory.buffer();
      command.put(0, (byte) opcode).putInt(4, namespace);
      command.putLong(24, address).putInt(36, bytes);
      if (metadataBytes > 0) {
        command.putLong(16, memory.address() + COMMAND_BYTES).putInt(32, metadataBytes);
      }
      for (int i = 0; i < words.length; i++) {
        command.putInt(40 + i * Integer.BYTES, words[i]);
      }
      int result = drive.ioctl(request, memory);
      return result < 0 ? result : result & STATUS_MASK;
    }
  }
}
