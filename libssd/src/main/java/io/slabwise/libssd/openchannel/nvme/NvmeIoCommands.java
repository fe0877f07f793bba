package io.slabwise.libssd.openchannel.nvme;

/** One way to read, write and reset. Calls block, and return 0, an NVMe status, or minus errno. */
interface NvmeIoCommands {
  String description();

  int read(long lba, int sectors, long address);

  int write(long lba, int sectors, long address);

  int reset(long lba, int sectors);
}
