package io.slabwise.libssd.openchannel.nvme;

/** One way to read, write and reset. */
interface NvmeIoCommands {
  /** What to do, with the opcodes of NVMe's ordinary command and of the vector command. */
  enum ChunkOperation {
    READ(0x02, 0x92),
    WRITE(0x01, 0x91),
    RESET(0x09, 0x90);

    final int opcode;
    final int vectorOpcode;

    ChunkOperation(int opcode, int vectorOpcode) {
      this.opcode = opcode;
      this.vectorOpcode = vectorOpcode;
    }
  }

  String description();

  /** Blocks, and returns 0, an NVMe status, or minus errno. A reset has no address. */
  int send(ChunkOperation operation, long lba, int sectors, long address);
}
