package io.slabwise.libssd.openchannel.nvme;

import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.BlockDevice;
import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.OpenChannelController;
import java.nio.ByteBuffer;
import java.util.Optional;

/** Tells open-channel drives from other block devices, and picks the way to talk to them. */
public final class OpenChannelDetector {
  private static final int VENDOR_BYTES_OFFSET = 384;
  private static final String CNEX_LABS = "0x1d1d";
  private static final int SYSTEM_PAGE_BYTES = 4096;

  private OpenChannelDetector() {}

  /** Nothing for another kind of drive; a {@link DeviceException} for one that cannot be used. */
  public static Optional<OpenChannelController> find(BlockDevice drive) {
    NvmePassthrough nvme = NvmePassthrough.to(drive);
    if (nvme.namespace() <= 0) {
      return Optional.empty();
    }
    try (Memory namespace = Memory.allocate(NvmePassthrough.IDENTIFY_BYTES);
        Memory geometry = Memory.allocate(NvmePassthrough.IDENTIFY_BYTES)) {
      // Geometry is a vendor's opcode, which could mean anything to another drive. So it is sent
      // only if the namespace's first vendor byte is 1, as Linux's LightNVM did.
      if (nvme.identifyNamespace(namespace) == 0
          && namespace.buffer().get(VENDOR_BYTES_OFFSET) == 1
          && nvme.readGeometry(geometry) == 0) {
        return connect(nvme, SectorFormat.parse(namespace.buffer()), geometry.buffer());
      }
    }
    if (hasLightNvm(drive)
        || drive.attribute("device/device/vendor").equals(Optional.of(CNEX_LABS))) {
      throw refusal(drive, "its geometry cannot be read; run as root or with CAP_SYS_ADMIN");
    }
    return Optional.empty();
  }

  private static Optional<OpenChannelController> connect(
      NvmePassthrough nvme, SectorFormat format, ByteBuffer geometry) {
    BlockDevice drive = nvme.drive();
    int majorVersion = geometry.get(0);
    if (majorVersion == 1) {
      throw refusal(drive, "it speaks version 1.2; use a drive or firmware of version 2.0");
    }
    if (majorVersion != 2) {
      return Optional.empty();
    }
    if (drive.attribute("partition").isPresent()) {
      throw refusal(drive, "commands to a partition reach the whole drive; name the drive itself");
    }
    if (format.interleaved()) {
      throw refusal(drive, "its sectors carry metadata inline; format it with separate metadata");
    }
    NvmeIoCommands commands =
        hasLightNvm(drive)
            ? new LightNvmIoCommands(drive, format)
            : new PassthroughIoCommands(nvme, format);
    try {
      var layout = LbaLayout.parse(geometry, format.dataBytes(), maxTransferBytes(drive, format));
      return Optional.of(new NvmeController(nvme, commands, layout));
    } catch (ArithmeticException | IllegalArgumentException e) {
      throw refusal(
          drive,
          "slabwise cannot follow its geometry (%s); use another drive".formatted(e.getMessage()));
    }
  }

  /** The kernel does not split these commands, and a buffer may have a segment for every page. */
  private static int maxTransferBytes(BlockDevice drive, SectorFormat format) {
    long kibibytes = drive.queueAttribute("max_hw_sectors_kb").orElse(128);
    long segments = drive.queueAttribute("max_segments").orElse(33);
    long kernelBytes = Math.min(kibibytes << 10, (segments - 1) * SYSTEM_PAGE_BYTES);
    int ownBytes =
        hasLightNvm(drive)
            ? LightNvmIoCommands.MAX_SECTORS * format.dataBytes()
            : ChunkGeometry.MAX_TRANSFER_BYTES;
    return (int) Math.min(kernelBytes, ownBytes);
  }

  private static boolean hasLightNvm(BlockDevice drive) {
    return drive.attribute("lightnvm/version").isPresent();
  }

  private static DeviceException refusal(BlockDevice drive, String problem) {
    return new DeviceException(drive.name() + " is an open-channel drive, but " + problem);
  }
}
